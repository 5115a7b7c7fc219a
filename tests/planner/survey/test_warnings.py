"""Each thing that was assumed is a finding, with its code, its file and a remedy."""

import pytest

from planner.findings import about
from tests.planner.survey.warned import warning

AT = "40.41712,-3.70193"
PIN = "<Placemark><Point><altitudeMode>{}</altitudeMode><coordinates>-3.7,40.4,9</coordinates></Point></Placemark>"
CASES = {
    "damaged-text": (f"id,lat,lon\nZo\ufffd,{AT}\n", {}),
    "datum-overridden": (f"lat,lon,height AGL\n{AT},2\n", {"heights": "sea"}),
    "far-from-home": (f"lat,lon\n{AT}\n", {"near": (48.1, 11.5)}),
    "ground-assumed": (f"lat,lon,height\n{AT},40\n", {}),
    "hemisphere-assumed": ("lat,lon\n40.41712 N,3.70193 O\n", {}),
    "longitudes-wrapped": ("lat,lon\n40.41712,256.70193\n", {}),
    "mixed-datums": (f"<kml><Folder>{PIN.format('absolute')}{PIN.format('relativeToGround')}</Folder></kml>", {}),
    "no-elevation": (f"lat,lon,azimuth\n{AT},90\n", {}),
    "no-height-column": (f"lat,lon\n{AT}\n", {"heights": "sea"}),
    "no-waypoints": ('<gpx><rte><rtept lat="40.41712" lon="-3.70193"/></rte></gpx>', {}),
    "order-assumed": (f'id,position\na,"{AT}"\n', {}),
    "outside-crs": ("Easting,Northing\n900000.5,4474289.5\n", {"crs": "EPSG:32630"}),
    "positions-assumed": (f"health centre lat,health centre lon\n{AT}\n", {}),
    "rough-datum-shift": ("lat,lon\n35.68123,139.76712\n", {"crs": "+proj=longlat +ellps=bessel"}),
    "title-assumed": (f"Some users\na,{AT}\n", {"near": (40.4, -3.7)}),
    "unit-assumed": (f"Heights in feet\nlat,lon,height\n{AT},5\n", {}),
    "view-halved": (f"lat,lon,fov\n{AT},60\n", {}),
}


@pytest.mark.parametrize("code", CASES)
def test_an_assumption_is_told(read, code):
    content, options = CASES[code]
    finding = warning(read(content, **options), code)
    assert finding.subject == about("file", "survey") and finding.remedy
