"""The words that people head columns with, in the major languages.

They are written naturally and compared after `fold`. Scripts without spaces are matched inside longer words.
"""

import unicodedata

_PLAIN_LETTERS = str.maketrans({"ł": "l", "ı": "i", "ø": "o", "đ": "d", "ß": "ss"})


def fold(text: str) -> str:
    """Lower case, without accents.

    >>> fold("Długość")
    'dlugosc'
    """
    letters = "".join(c for c in unicodedata.normalize("NFKD", text) if not "\u0300" <= c <= "\u036f")
    return unicodedata.normalize("NFC", letters).casefold().translate(_PLAIN_LETTERS)


def _words(text: str) -> frozenset[str]:
    return frozenset(fold(text).split())


LATITUDE = _words(
    "lat lati latit latitude latitudes lattitude latitute latitud latitudine latitudo latdd ylat gpslat geolat "
    "gpslatitude declat breite breitengrad geobreite breedte breedtegraad szerokość szer šířka širina szélesség "
    "breddegrad bredde breiddegrad leveysaste enlem lintang vido широта ширина шир πλάτος العرض عرض רוחב अक्षांश "
    "ละติจูด 緯度 纬度 北緯 北纬 南緯 南纬 위도 북위"
)
LONGITUDE = _words(
    "lon long lng longi longit longitude longitudes longtitude longitute logitude longitud longitudine londd longdd "
    "xlon xlong gpslon gpslong gpslng geolon gpslongitude declon länge laenge längengrad laengengrad geolänge lengte "
    "lengtegraad długość dług délka dĺžka dužina hosszúság længdegrad lengdegrad pituusaste boylam bujur kinhdo "
    "долгота довгота дължина долг μήκος الطول طول אורך देशांतर ลองจิจูด 経度 经度 經度 東経 东经 東經 西経 西经 경도 동경"
)
GERMANIC_LONGITUDE = _words("länge laenge längengrad laengengrad geolänge lengte lengtegraad")
# These are also plain width and length.
SIZES = _words("breite breedte bredde szerokość šířka širina szélesség ширина πλάτος العرض عرض רוחב")
SOUTH = _words("s south sur sul sud süd юш 南緯 南纬")
WEST = _words("w west oeste ouest ovest 西経 西经")
EASTING = _words("e east easting eastings este leste est ost ostwert rechtswert rechts oost öst øst itä восток")
NORTHING = _words("n north northing northings norte nord nordwert hochwert hoch noord norr pohjoinen север")
X = _words("x xcoord coordx xcoordinate utmx pointx gisx rdx xpos posx koordx")
Y = _words("y ycoord coordy ycoordinate utmy pointy gisy rdy ypos posy koordy")
LAT_THEN_LON = _words("latlon latlong latlng")
LON_THEN_LAT = _words("lonlat longlat lnglat")
POSITION = _words(
    "coord coords coordinate coordinates coordenada coordenadas coordonnée coordonnées coordinata koordinate "
    "koordinaten coördinaat coördinaten koordinat koordinatlar współrzędne współrzędna souřadnice координаты "
    "координата position pos posición posição posizione location loc localisation localización localização "
    "ubicación standort locatie lokalizacja konum geolocation géolocalisation geopoint geo point punto gps geom "
    "geometry geometria geometrie georeference wkt shape xy 座標 坐标 좌표 位置 위치"
)
# Words that leave the meaning of a heading as it is.
NEUTRAL = POSITION | _words(
    "the of in de del da do di du la le en y x n e s o w north east norte este nord wgs wgs84 etrs etrs89 nad83 "
    "sirgas sirgas2000 gda94 gda2020 jgd2011 epsg 84 89 4326 2d d dd dms ddm ddmmss mmss mm ss e6 e7 dec decimal "
    "decimales décimaux dezimal geographic geografica geographische geografische geogr geog geograficzna geodetic "
    "global gnss utm grid gis value val user users ue rover device client customer subscriber receiver rx usuario "
    "utilisateur nutzer 世界測地系 十進 10進"
)
UTM = _words("utm utmzone huso fuso fuseau gzd mga")
GRID_ZONE = UTM | _words("zone zona zon strefa зона band")
GRID_SQUARE = _words("grid square sq gridsquare gridref ngr bng osgb osgr os 100km")
HEMISPHERE = _words("hemisphere hem hemi hemisferio ns ew")
OTHER_DATUMS = _words("ed50 nad27 osgb36 sad69 psad56 agd66 agd84 tokyo gcj gcj02 bd09 pulkovo 日本測地系 百度 高德")
ANOTHER_PLACE = _words(
    "base basis bs bts enb enodeb gnb tower cell sector serving gateway gw ap tx reference ref origin home uav drone "
    "centre center centro centroid centroide centroïde zentrum mittelpunkt centrum district distrito barrio bairro "
    "bezirk quartier commune comune city ciudad town county state province provincia region country municipio "
    "municipality zip postcode postal tract neighborhood neighbourhood ward bbox min max nearest previous prev "
    "база базы базовой центр центра района 基站 基地局 基準 中心 重心 기지국 중심"
)
IN_A_NAME = _words("centre center centro zentrum centrum центр центра 中心 home district city town county state ward")
"""Those of `ANOTHER_PLACE` that also name what is surveyed, as in "health centre" and "town hall"."""
NOT_A_VALUE = _words(
    "rms rmse err error errors erro erreur errore fehler fout błąd hata sigma sd std stdev stddev dev deviation "
    "desvio desviación accuracy acc precision precisión précision precisão genauigkeit uncertainty unc var variance "
    "cov residual resid delta diff difference offset quality qlty mask dop hdop vdop pdop tolerance separation sep "
    "undulation correction type mode method source unit units datum model cutoff gain ошибка погрешность точность "
    "ско 誤差 误差 精度 오차"
)
RECEIVER = _words(
    "rms hrms vrms pdop hdop vdop gdop sdn sde sdu sigma satellites sats solution fix rtk gnss baseline epochs "
    "nsat utc speed course accuracy"
)

HEIGHT = _words(
    "height heights ht hgt h höhe hoehe hauteur altura altezza hoogte wysokość výška magasság höjd høyde højde "
    "korkeus yükseklik tinggi высота висота ύψος ارتفاع الارتفاع 高さ 高度 높이"
)
ALTITUDE = _words(
    "altitude alt altitud altitudine elevation elev ele elevación elevação elevazione z cota quota rl kot rzędna "
    "отметка 高程 고도"
)
ELEVATION = _words("elevation elev el elevación elevação elevazione elevatie elewacja")
ABOVE_GROUND = _words("agl hag 地上高 离地 離地 지상고")
ABOVE_SEA = _words(
    "msl amsl asl masl msnm snm slm npm ortho orthometric ortométrica orthométrique orthometrische orth navd navd88 "
    "ngvd ngvd29 egm96 egm2008 nap ngf nhn nn ahd odn aod müm münn münhn seehöhe meereshöhe nadmořská rakım "
    "標高 海抜 海拔 표고 해발"
)
ABOVE_ELLIPSOID = _words(
    "hae ellipsoid ellipsoidal ellipsoïdale ellipsoidische ellipsoidhöhe ellip ellips ell ellh elipsoidal elipsoide "
    "geométrica ellissoidica elipsoidalna wgs84 эллипсоидальная 楕円体高 椭球高 大地高 타원체고"
)
SEA = _words("sea mar mer mare meer meeresspiegel zeeniveau morza моря")
ABOVE = _words("above over sobre acima dessus sopra über ueber ü boven nad над from")
GROUND = _words("ground terrain suelo terreno solo sol suolo grund boden gelände maaiveld grond gruntem землей")
ANTENNA = _words("antenna ant anten antena antenne antennenhöhe mast pole rod instrument антенны 天线 アンテナ 안테나")
LEVEL = _words("level mean nivel niveau livello el au poziomem уровнем absolute final")
OTHER_THINGS = _words("building bldg roof tree canopy clutter obstacle gebäude edificio bâtiment dem dtm dsm srtm")
STOREYS = _words("floor floors storey storeys story stories levels piso planta étage stockwerk piano этаж")
STREET = _words("calle")

VIEW = _words("view lov los look sight vista visión vue blick sicht")
DIRECTION = VIEW | _words("dir direction vector vec normal")
AZIMUTH = _words("azimuth azimut az azim azi azimute acimut azymut азимут 方位角 방위각")
BEARING = _words("heading bearing direction yaw rumbo")
VIEW_ELEVATION = _words("elevationswinkel höhenwinkel 仰角 앙각")
PITCH = _words("pitch tilt")
ANGLE = _words("angle ángulo angolo winkel hoek kąt угол")
HALF = _words("half semi demi medio halb halber halve")
HALF_ANGLE = _words("aov halfangle semiángulo semiangolo halbwinkel полуугол 半角 반각")
WEIGHT = _words("weight weights peso poids gewicht gewichtung waga ağırlık вес 重み 权重 權重 가중치")
LIKE_A_WEIGHT = _words(
    "priority importance population pop people persons individuals households families occupants headcount "
    "priorité prioridad prioridade priorität población personas personen einwohner habitants приоритет 人数 人口"
)
DEMAND = _words("demand demands demanda demande domanda bedarf zapotrzebowanie потребность 需求 需要 수요")
REQUIRED = _words("required requirement req need needs needed requested target min minimum guaranteed")
DATA_RATE = _words("rate datarate bitrate data throughput bandwidth traffic capacity dl downlink débit datenrate")
MUST = _words(
    "required mandatory must mustserve compulsory obligatory requis obligatoire requerido obligatorio obrigatório "
    "obbligatorio richiesto erforderlich pflicht verplicht vereist wymagany zorunlu обязательно обязательный 必須 必须 "
    "필수"
)
LIKE_A_MUST = _words("critical essential vital vip priority lifeline crítico critique kritisch")
OPTIONAL = _words("optional opcional optionnel facultatif") | {"not required"}
YES = _words(
    "yes y true t on 1 1.0 1,0 -1 ✓ ✔ ☑ ✅ oui vrai sí sim verdadero verdadeiro vero ja j wahr waar tak prawda ano "
    "igen evet kyllä ya да так истина ναι نعم כן はい 是 예 네"
)
NO = _words(
    "no n false f off 0 0.0 0,0 ☐ non faux não falso nein falsch nee onwaar nej nei nie fałsz ne nem hayır ei tidak "
    "нет ні ложь όχι لا לא いいえ 否 아니오 아니요"
)
CROSSES = _words("x × ✗ ✘ ☒")
IN_A_QUESTION = YES | NO | _words("is a be serve served service flag")

STATION = _words("station uav site")
KIND = _words("kind type platform")
MAST = _words("mast masts tower pole mât mástil mastro maszt мачта")
AIRCRAFT = _words("aircraft uav drone copter")
TILT = _words("tilt downtilt uptilt")
ABOUT_AN_AIM = ANGLE | _words("antenna ant beam boresight aim gimbal true")

# From the best kind of id to the worst.
IDS = (
    _words("id uid userid pointid ptid identifier identificador identifiant kennung идентификатор"),
    _words(
        "number num no nr nº número numéro nummer numer numara номер № pk pt point punto ponto punkt "
        "番号 编号 編號 번호 点号"
    ),
    _words(
        "name nombre nom nome naam nazwa název név namn navn nimi ad adı isim nama label title bezeichnung user "
        "название наименование имя назва 名称 名稱 名前 点名 이름 명칭"
    ),
    _words("objectid fid gid index idx code código kod"),
)

_FOOT_M = 0.3048
METRES_IN = {
    word: metres
    for words, metres in (
        ("m meter meters metre metres metro metros metri mts mt м 米 メートル 미터", 1.0),
        ("ft feet foot ift pies pés pieds fuß piedi voet фут футы футах 英尺 フィート 피트", _FOOT_M),
        ("inch inches", _FOOT_M / 12),
        ("yd yard yards", 3 * _FOOT_M),
        ("usft ftus sft", 1200 / 3937),
        ("cm", 0.01),
        ("mm", 0.001),
        ("km", 1000.0),
    )
    for word in _words(words)
}
DEGREES = _words("° deg degs degree degrees grad grados graus gradi degrés graden stopnie град градусы 度")
RADIANS = _words("rad radian radians")
GONS = _words("gon gons gradian gradians")
MINUTES = _words("min mins minute minutes minutos minuten m 分")
SECONDS = _words("sec secs second seconds seg segundos secondes sek sekunden s 秒")
BLANKS = _words("na n/a n.a. #n/a nan null none nil - -- – — n/d s/d k.a. \\n") | {""}

UNSPACED = sorted(
    (
        word
        for words in (
            *(LATITUDE, LONGITUDE, NEUTRAL, OTHER_DATUMS, ANOTHER_PLACE, NOT_A_VALUE, HEIGHT, ALTITUDE, ABOVE_GROUND),
            *(ABOVE_SEA, ABOVE_ELLIPSOID, ANTENNA, AZIMUTH, VIEW_ELEVATION, HALF_ANGLE, WEIGHT, DEMAND, *IDS),
        )
        for word in words
        if word[-1] >= "\u3040"
    ),
    key=lambda word: (-len(word), word),
)
