import io
import json

import openpyxl
import pytest

from tests.support.builders import array, plant_body


def test_a_plant_is_registered_listed_edited_and_deleted(api):
    response = api.post("/v1/plants", json=plant_body())
    created, path = response.json(), response.headers["Location"]
    assert (response.status_code, path) == (201, f"/v1/plants/{created['id']}")
    assert (created["timezone"], created["revision"], created["losses"]["soiling_fraction"]) == ("Europe/Oslo", 1, 0.01)
    assert api.read(path) == created

    api.patch(path, json={"ac_capacity_kw": 40, "losses": {"age_fraction": 0.05}})
    edited = api.patch(path, json={"ac_capacity_kw": None, "losses": {"other_fraction": 0.1}}).json()
    assert (edited["revision"], edited["ac_capacity_kw"], edited["losses"]["age_fraction"]) == (3, None, 0.05)
    assert api.patch(path, json={"name": "Depot roof"}).json()["revision"] == 3
    assert "Did you mean 'ac_capacity_kw'" in api.patch(path, json={"ac_capacity": None}).json()["detail"]
    assert [each["revision"] for each in api.read(f"{path}/revisions")["items"]] == [3, 2, 1]

    assert api.delete(path).status_code == 204
    assert api.read("/v1/plants") == {"items": [], "next_cursor": None}


def test_lists_are_paged(api):
    for number in range(5):
        api.register(name=f"Plant {number}", wait=False)
    first = api.read("/v1/plants", limit=3)
    second = api.read("/v1/plants", limit=3, cursor=first["next_cursor"])
    assert [each["name"][-1] for each in first["items"] + second["items"]] == list("01234")
    assert second["next_cursor"] is None


@pytest.mark.parametrize(
    ("body", "field", "words"),
    [
        (plant_body(latitude=95), "latitude", "less than or equal to 90"),
        (plant_body(latitude=True), "latitude", "true or false"),
        (plant_body(latitude=float("nan")), "latitude", "finite"),
        (plant_body(name="a\0b"), "name", "control characters"),
        (plant_body(name="\ud800"), "name", "string"),
        (plant_body(timezone="Mars/Olympus"), "timezone", "IANA"),
        (plant_body(lattitude=1), "lattitude", "Did you mean 'latitude'"),
        (plant_body(arrays=[]), "arrays", "at least 1"),
        (plant_body(array(tlit=3)), "arrays[0].tlit", "Did you mean 'tilt'"),
        (plant_body(array(azimuth=-90)), "arrays[0].azimuth", "greater than or equal to 0"),
        (plant_body(array(mounting="roof")), "arrays[0].mounting", "pitched_roof"),
        (plant_body(array(), array()), "arrays[1].name", "used twice"),
        (plant_body(array(inverter="x")), "arrays[0].inverter", "no inverter"),
        (plant_body(array(row_pitch_m=0.5)), "arrays[0].row_pitch_m", "too small"),
        (plant_body(array(tracker={})), "arrays[0].tracker", "ground"),
        (plant_body(latitude=40, snow_provider="senorge"), "snow_provider", "Norway"),
    ],
)
def test_bad_input_gets_a_problem_document_that_names_the_field(api, body, field, words):
    response = api.post("/v1/plants", content=json.dumps(body))
    assert (response.status_code, response.headers["Content-Type"]) == (422, "application/problem+json")
    [error] = response.json()["errors"]
    assert error["field"] == field
    assert words in error["message"]
    assert not api.read("/v1/plants")["items"]


@pytest.mark.parametrize(
    ("content", "status", "words"),
    [
        ('{"name": "x",}', 422, "line 1, column"),
        ('{"name": "x", "name": "y"}', 422, "given twice"),
        ("[" * 5000, 422, "nested"),
        ("", 422, "required"),
        (" " * 2**21, 413, "limit of 1 MB"),
        (iter([b" " * 2**19] * 3), 413, "limit of 1 MB"),
    ],
    ids=range(6),
)
def test_a_body_that_is_not_usable_json_says_why(api, content, status, words):
    response = api.post("/v1/plants", content=content)
    assert response.status_code == status
    assert words in response.json()["detail"]


def test_a_plant_file_saved_by_windows_is_accepted(api):
    body = json.dumps(plant_body(name="Tromsø"), ensure_ascii=False).encode("utf-16")
    assert api.submit("/v1/plants", body, expect=201)["name"] == "Tromsø"


FLEET = """\
Våre anlegg
Name;Latitude;Longitude;Array name;DC capacity (kW);Tilt;Azimuth;Mounting;Inverter;\
inverter_ac_capacity_kw;tracker.stow_angle_deg;Snow guards
Låven;59,94;10,72;øst;12,5;30;90;Pitched roof;A;20;;ja
Jordet;61,1;10,4;;1 200;0;180;ground;;;45;
Låven;;;vest;12,5;30;270;pitched_roof;A;;;nei
;;;;;;;;;;;
"""


def test_a_fleet_file_is_registered_once_however_often_it_is_sent(api):
    first = api.submit("/v1/plant-imports", FLEET.encode("cp1252"))
    assert (first["created"], [each["name"] for each in first["plants"]]) == (2, ["Låven", "Jordet"])
    barn, field = api.read("/v1/plants")["items"]
    assert [(each["name"], each["dc_capacity_kw"], each["snow_guards"]) for each in barn["arrays"]] == [
        ("øst", 12.5, True),
        ("vest", 12.5, False),
    ]
    assert barn["inverters"] == [{"name": "A", "ac_capacity_kw": 20}]
    assert (field["arrays"][0]["dc_capacity_kw"], field["arrays"][0]["tracker"]["stow_angle_deg"]) == (1200, 45)
    assert api.settled(f"/v1/plants/{field['id']}")["status"] == "succeeded"

    book = openpyxl.Workbook()
    for line in FLEET.replace("1 200", "1300").splitlines():
        book.active.append([float(cell.replace(",", ".")) if cell[:1].isdigit() else cell for cell in line.split(";")])
    book.save(saved := io.BytesIO())
    again = api.submit("/v1/plant-imports", saved.getvalue())
    assert [(each["id"], each["outcome"]) for each in again["plants"]] == [
        (barn["id"], "unchanged"),
        (field["id"], "updated"),
    ]
    assert len(api.read("/v1/plants")["items"]) == 2


def test_a_fleet_file_with_faults_registers_nothing_and_names_each_row(api):
    broken = FLEET.replace(";30;270;", ";95;270;").replace("61,1", "north") + "Låven;60;;sør;1;1;1;ground\n"
    errors = api.submit("/v1/plant-imports", broken, expect=422)["errors"]
    assert [(each["row"], each["field"]) for each in errors] == [(4, "latitude"), (5, "tilt"), (7, "latitude")]
    assert (
        "Did you mean 'azimuth'" in api.submit("/v1/plant-imports", FLEET.replace("Azimuth", "Azimut"), 422)["detail"]
    )
    assert not api.read("/v1/plants")["items"]


def test_an_operators_own_columns_are_left_out_and_names_in_another_code_page_are_not_guessed(api):
    table = "name,latitude,longitude,dc_capacity_kw,tilt,azimuth,mounting,Remarks\nКрыша,60,30,5,30,180,ground,new\n"
    assert "Save the file as UTF-8" in api.submit("/v1/plant-imports", table.encode("cp1251"), 422)["detail"]
    result = api.submit("/v1/plant-imports", table.encode("cp1251"), encoding="cp1251")
    assert (result["plants"][0]["name"], result["notes"]) == ("Крыша", ["Not used: Remarks."])
