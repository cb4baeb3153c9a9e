"""A password or token reaches nothing that we write."""

import pytest
from projects import write_project

from pmmodel.common.problems import InputError
from pmmodel.common.secrets import reveal, scrub
from pmmodel.settings.load import load_project
from pmmodel.settings.project import Settings


def test_notification_addresses_stay_out_of_dumps(tmp_path):
    project = load_project(write_project(tmp_path, more="[notify]\nurls = ['slack://hunter2/a/b', 'env:ALERTS']"))
    dump = project.settings.model_dump(mode="json", exclude_defaults=True)
    assert project.settings.notify.urls[0] == "slack://hunter2/a/b"
    assert Settings.model_validate(dump, strict=False).notify.urls == ["slack://***", "env:ALERTS"]
    assert "hunter2" not in f"{project!r} {project.settings} {project.settings.model_dump_json()}"


@pytest.mark.parametrize("stated", ["[notify]\nurls = [['hunter2']]", "[[notify]]\nurls = ['hunter2']"])
def test_a_faulty_address_is_not_quoted(tmp_path, stated):
    with pytest.raises(InputError) as caught:
        load_project(write_project(tmp_path, more=stated))
    assert "notify" in str(caught.value)
    assert "hunter2" not in f"{caught.value} {caught.value.__context__}"


def test_a_reference_is_looked_up(monkeypatch):
    monkeypatch.setenv("ALERTS", "json://a\n")
    assert (reveal("env:ALERTS", "urls"), reveal("json://b", "urls")) == ("json://a", "json://b")
    monkeypatch.delenv("ALERTS")
    with pytest.raises(InputError, match="the variable ALERTS is not set"):
        reveal("env:ALERTS", "urls")


def test_a_drivers_message_loses_every_piece_of_the_password():
    said = 'bad host "ter2@db", password hun@ter2, in x://u:other@h'
    assert scrub(said, "postgresql://u:hun@ter2@db/x") == 'bad host "***@db", password ***, in x://***'
