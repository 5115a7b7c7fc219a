import itertools
import math

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from mavlink_bridge.link.peer import SILENCE_S, find_vehicle
from mavlink_bridge.mission.items import Command, Frame, Item, Mission
from mavlink_bridge.protocol.mission_protocol import download, upload, upload_mission, verify
from mavlink_bridge.protocol.mission_types import Kind, RefusedError, UnsupportedError
from mavlink_bridge.upload.backup import DeliveryError, deliver, read_lists
from planner.errors import LinkError
from planner.progress import silent
from tests.mavlink_bridge.radio import CLEAR, STORM, Weather
from tests.mavlink_bridge.rehearsal import HOME, Rehearsal
from tests.mavlink_bridge.samples import GIMBAL, LOITER, MISSION, OLD, changed, spliced

ROI = Item(195, Frame.ABOVE_HOME, x=465_200_000, y=65_700_000)


@pytest.fixture
def link(monkeypatch):
    return Rehearsal(monkeypatch)


def loaded(link):
    """The vehicle with the old mission on it, and what it holds."""
    weather, link.weather = link.weather, CLEAR
    peer = find_vehicle(link, 1)
    upload_mission(peer, OLD)
    held = read_lists(peer, silent)
    link.weather = weather
    link.sent.clear()
    return find_vehicle(link, 1), held


def positions(link, kind):
    return [(item.command, item.x, item.y) for item in link.lists[kind].items]


def holds(link, mission):
    items, fence = ([(item.command, item.x, item.y) for item in part] for part in (mission.items, mission.fence))
    return positions(link, Kind.MISSION)[1:] == items and positions(link, Kind.FENCE) == fence


def is_row(message, seq, kind=Kind.MISSION):
    return message.get_type() == "MISSION_ITEM_INT" and (message.seq, message.mission_type) == (seq, kind)


@pytest.mark.parametrize("weather", [STORM, Weather(0.3, 0.5, 0, 1.0), Weather(0.3), Weather(delay_s=1.5)])
def test_uploads_complete_through_loss_copies_reordering_and_delay(monkeypatch, weather):
    for seed in range(12):
        link = Rehearsal(monkeypatch, weather, seed)
        peer, held = loaded(link)
        deliver(peer, MISSION, held, silent)
        assert holds(link, MISSION), seed


@pytest.mark.parametrize("weather", [STORM, Weather(0.3, 0.5, 0, 1.0)])
def test_a_rejected_item_is_named_and_undone_on_a_bad_link_too(monkeypatch, weather):
    for seed in range(8):
        link = Rehearsal(monkeypatch, weather, seed)
        peer, held = loaded(link)
        with pytest.raises(DeliveryError, match=r"item 4 \(DO_SET_ROI_LOCATION, command 195\)") as failure:
            deliver(peer, spliced(4, 0, ROI), held, silent)
        assert failure.value.restored, seed
        assert holds(link, OLD), seed


@pytest.mark.parametrize(("delay_s", "most_copies"), [(0.0, 1.0), (0.45, 1.1), (0.9, 2.1)])
def test_a_slow_link_is_not_flooded(monkeypatch, delay_s, most_copies):
    link = Rehearsal(monkeypatch, Weather(delay_s=delay_s))
    rows = MISSION.rows[:2] + MISSION.items[2:3] * 100
    upload(find_vehicle(link, 1), Kind.MISSION, rows)
    assert sum(message.get_type() == "MISSION_ITEM_INT" for message in link.sent) <= most_copies * len(rows)


def test_a_fast_link_recovers_from_loss_quickly(monkeypatch):
    link = Rehearsal(monkeypatch, Weather(loss=0.3, delay_s=0.005))
    peer = find_vehicle(link, 1)
    upload(peer, Kind.MISSION, MISSION.rows[:2] + MISSION.items[2:3] * 100)
    start_s = link.now_s
    assert len(download(peer, Kind.MISSION)) == 102
    assert link.now_s - start_s < 8  # a fixed wait of one second would take about 25


def test_waits_follow_a_link_that_slows_down(link):
    peer = find_vehicle(link, 1)
    upload(peer, Kind.MISSION, MISSION.rows)
    link.weather = Weather(delay_s=0.3)
    link.sent.clear()
    upload(peer, Kind.MISSION, MISSION.rows[:2] + MISSION.items[2:3] * 100)
    assert sum(message.get_type() == "MISSION_ITEM_INT" for message in link.sent) < 130


def test_a_lost_final_acknowledgement_is_settled_by_reading_back(link):
    link.alter = lambda message, upward: None if message.get_type() == "MISSION_ACK" and message.type == 0 else message
    upload_mission(find_vehicle(link, 1), MISSION)
    assert holds(link, MISSION)


@pytest.mark.parametrize(("field", "step"), [("x", 1), ("z", 0.05), ("param1", 1), ("frame", -3)])
def test_an_item_that_the_vehicle_stores_wrongly_fails_the_upload(link, field, step):
    def corrupt(message, upward):
        if upward and is_row(message, LOITER):
            setattr(message, field, getattr(message, field) + step)
        return message

    peer, held = loaded(link)
    link.alter = corrupt
    with pytest.raises(DeliveryError, match=r"did not keep the mission as sent: item 7 \(NAV_LOITER_TIME") as failure:
        deliver(peer, MISSION, held, silent)
    assert failure.value.holds == "its old mission was put back, and its old fence was put back"
    assert holds(link, OLD)


def test_known_rewrites_are_forgiven_and_unset_values_go_only_where_they_are_taken(link):
    peer = find_vehicle(link, 1)
    mission = changed(3, changed(GIMBAL, p1=-47.9, p3=math.nan, p4=math.nan), p2=5, p4=math.nan)
    upload(peer, Kind.MISSION, mission.rows)
    sent = {message.seq: message for message in link.sent if message.get_type() == "MISSION_ITEM_INT"}
    assert math.isnan(sent[3].param4)
    assert (sent[GIMBAL].param3, sent[GIMBAL].param4) == (0, 0)
    held = download(peer, Kind.MISSION)
    assert (held[0].z, held[GIMBAL].p1, held[GIMBAL].frame, held[LOITER].p3) == (400, -47, 0, 1)
    assert "param 1 -47 instead of -46" in verify(peer, Kind.MISSION, changed(GIMBAL, p1=-46.9).rows)


def test_other_vehicles_components_and_stations_are_ignored(link):
    us, other = link.identity, (255, 190)
    noise = itertools.cycle(
        [
            (mavlink.MAVLink_mission_ack_message(*us, mavlink.MAV_MISSION_UNSUPPORTED, 0), (2, 1)),
            (mavlink.MAVLink_mission_ack_message(*us, mavlink.MAV_MISSION_NO_SPACE, 0), (1, 154)),
            (mavlink.MAVLink_mission_ack_message(*other, mavlink.MAV_MISSION_INVALID, 0), (1, 1)),
            (mavlink.MAVLink_mission_count_message(*other, 2, 0), (1, 1)),
            (mavlink.MAVLink_mission_request_message(254, us[1], 0, 0), (1, 1)),
        ]
    )

    def chatter(message, upward):
        for _ in range(5 * upward):
            link.reply(*next(noise))
        return message

    link.alter = chatter
    upload(find_vehicle(link, 1), Kind.MISSION, MISSION.rows)
    assert [m.seq for m in link.sent if m.get_type() == "MISSION_ITEM_INT"] == list(range(len(MISSION.rows)))


def test_it_waits_out_another_stations_abandoned_upload(link):
    peer = find_vehicle(link, 1)
    link.send(mavlink.MAVLink_mission_count_message(1, 1, 5, 0), source=(255, 190))
    upload(peer, Kind.MISSION, MISSION.rows)
    assert positions(link, Kind.MISSION)[1:] == [(item.command, item.x, item.y) for item in MISSION.items]


@pytest.mark.parametrize(
    "job", [lambda peer: upload(peer, Kind.MISSION, OLD.rows), lambda p: download(p, Kind.MISSION)]
)
def test_a_vehicle_that_stays_busy_is_reported(link, job):
    def interfere(message, upward):
        if message.get_type() == "HEARTBEAT" and not upward:
            link.send(mavlink.MAVLink_mission_count_message(1, 1, 5, 0), source=(255, 190))
        return message

    link.alter = interfere
    with pytest.raises(RefusedError, match="busy with another ground station"):
        job(find_vehicle(link, 1))
    assert link.now_s < 30


def test_a_mission_that_does_not_fit_changes_nothing(link):
    peer, held = loaded(link)
    with pytest.raises(DeliveryError, match="no room for a mission of 901 rows") as failure:
        deliver(peer, Mission(items=MISSION.items[2:3] * 900), held, silent)
    assert failure.value.holds == "its old mission is intact, and its fence is untouched"
    assert holds(link, OLD)


def test_an_empty_vehicle_is_left_empty_by_a_failed_upload(link):
    peer = find_vehicle(link, 1)
    with pytest.raises(DeliveryError):
        deliver(peer, spliced(4, 0, ROI), read_lists(peer, silent), silent)
    assert holds(link, Mission())


def test_a_list_that_shrinks_while_it_is_read_is_read_again(link):
    def shrink(message, upward):
        if message.get_type() == "MISSION_REQUEST_INT" and message.seq == 5:
            del link.lists[Kind.MISSION].items[3:]
        return message

    peer = find_vehicle(link, 1)
    upload(peer, Kind.MISSION, MISSION.rows)
    link.alter = shrink
    assert len(download(peer, Kind.MISSION)) == 3


def test_another_autopilots_lapsed_download_is_started_again(link):
    def lapse(message, upward):
        if message.get_type() == "HEARTBEAT" and not upward:
            message.autopilot = mavlink.MAV_AUTOPILOT_GENERIC
        sessions = sum(sent.get_type() == "MISSION_REQUEST_LIST" for sent in link.sent)
        return None if message.get_type() == "MISSION_REQUEST_INT" and sessions == 1 else message

    link.alter = lapse
    upload(find_vehicle(link, 1), Kind.MISSION, (Item(Command.WAYPOINT, 0, x=HOME.x, y=HOME.y, z=HOME.z), *OLD.items))
    assert holds(link, Mission(items=OLD.items))


def test_a_bad_jump_is_named(link):
    with pytest.raises(RefusedError, match=r"stopped taking the mission at item 3 \(DO_JUMP"):
        upload(find_vehicle(link, 1), Kind.MISSION, spliced(3, 0, Item(Command.DO_JUMP, p1=99, p2=1)).rows)


def cut_at_row_5(link, lost):
    """From the upload's fifth row on, lose what `lost(seconds since, upward)` says."""
    cut_s = []

    def alter(message, upward):
        if upward and is_row(message, 5) and not cut_s:
            cut_s.append(link.now_s)
        return None if cut_s and lost(link.now_s - cut_s[0], upward) else message

    link.alter = alter


@pytest.mark.parametrize("lost", [lambda s, upward: True, lambda s, upward: upward, lambda s, upward: not upward])
def test_a_link_that_dies_ends_in_bounded_time_and_says_what_is_on_the_vehicle(link, lost):
    peer, held = loaded(link)
    cut_at_row_5(link, lost)
    with pytest.raises(DeliveryError) as failure:
        deliver(peer, MISSION, held, silent)
    assert link.now_s < 90
    assert not failure.value.restored
    assert failure.value.holds == (
        "DO NOT FLY IT: its mission may be the old one, the new one, or part of each, and its fence is the new one"
    )


def test_a_link_that_comes_back_gets_the_old_mission_back(link):
    peer, held = loaded(link)
    cut_at_row_5(link, lambda seconds, upward: seconds < SILENCE_S + 3)
    with pytest.raises(DeliveryError, match="silent") as failure:
        deliver(peer, MISSION, held, silent)
    assert failure.value.restored
    assert holds(link, OLD)


def test_a_vehicle_that_will_not_take_its_old_mission_back_is_described(link):
    def spoil(message, upward):
        if upward and is_row(message, 1) and message.z == OLD.items[0].z:
            message.command = 195
        return message

    peer, held = loaded(link)
    link.alter = spoil
    with pytest.raises(DeliveryError) as failure:
        deliver(peer, spliced(4, 0, ROI), held, silent)
    assert not failure.value.restored
    assert "DO NOT FLY IT: its old mission could not be put back: in what it holds, item 1" in failure.value.holds


def test_an_interrupted_upload_is_undone(link):
    def interrupt(stage, done):
        if stage.startswith("Sending the mission") and 0.4 < done < 0.5:
            raise KeyboardInterrupt

    peer, held = loaded(link)
    with pytest.raises(KeyboardInterrupt) as stop:
        deliver(peer, MISSION, held, interrupt)
    assert "its old mission was put back" in stop.value.__notes__[0]
    assert holds(link, OLD)


def test_a_vehicle_that_asks_for_ever_does_not_hang_the_upload(link):
    def restart(message, upward):
        if message.get_type() == "MISSION_REQUEST":
            message.seq = next(rows)
        return message

    rows, link.alter = itertools.cycle([0, 1]), restart
    with pytest.raises(LinkError):
        upload(find_vehicle(link, 1), Kind.MISSION, MISSION.rows)


def test_over_mavlink_1_a_fence_is_never_sent(link):
    link.mavlink1 = True
    peer = find_vehicle(link, 1)
    upload(peer, Kind.MISSION, MISSION.rows)
    assert list(read_lists(peer, silent)) == [Kind.MISSION]
    with pytest.raises(UnsupportedError, match="MAVLink 1"):
        upload(peer, Kind.FENCE, MISSION.fence)
    assert not [message for message in link.sent if message.get_type() == "MISSION_COUNT" and message.mission_type]


def test_no_vehicle_or_the_wrong_one_is_an_error(link):
    with pytest.raises(LinkError, match="vehicle 7 was not heard on a rehearsal, only 1"):
        find_vehicle(link, 7)
    link.alter = lambda message, upward: None
    link.receive(0)
    with pytest.raises(LinkError, match="no vehicle was heard"):
        find_vehicle(link, 1)
