import pytest
from projects import QUICK, model_toml, write_project

from pmmodel.common.problems import InputError
from pmmodel.settings.load import load_project


def message(path):
    with pytest.raises(InputError) as caught:
        load_project(path)
    return str(caught.value)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("report =", "reprot =", "use 'report'"),
        ("scale_months = 80.0", "scale_month = 80", "use 'scale_months'"),
        ("scale_months = 80.0", "", "either scale_months or theta"),
        ("scale_months = 80.0", "theta = 1e-300", "scale outside"),
        ("failure_cost = 202.0", "failure_cost = -1", "gearbox.failure_cost is -1"),
        ("failure_cost = 202.0", "failure_cost = nan", "finite"),
        ("failure_cost = 202.0", "failure_cost = true", "valid number"),
        ("failure_cost = 202.0", "failure_cost = 1,5", "line"),
        ("life_months = 240", "life_months = 9000", "720"),
        ("closed_months = []", "closed_months = [13]", "closed_months is 13"),
        ("closed_months = []", "method = 'paper'", "move it to the top"),
        ("visit_setup_cost = [10.0, ", "visit_setup_cost = [", "11 values"),
        ("report = false", "timezone = 'Mars/Olympus'", "not a time zone"),
        ("report = false", "method = 'paper'\ndiscount_rate = 0.05", "cannot discount"),
        ("[turbines]", "[turbines]\ndefault_model = 'refrence'", "use 'reference'"),
        ("[turbines]", "[turbines]\nkeep_matching = { a = '(' }", "regular expression"),
        ("[turbines]", "[turbines]\nencoding = 'klingon'", "not an encoding"),
        ("[turbines]", "[turbines]\ndefault_commissioned = 'May'", "YYYY-MM"),
        ("[turbines]", "[farms.a]\nmobilization_cost = 1\n[turbines]", "use 'mobilisation_cost'"),
        ("[turbines]", "[[replacements]]\npath = 'a'\nkinde = 'x'\n[turbines]", "use 'kind'"),
        ("shape = 3.0", "shape = 3\naliases = ['Gear box']", "names both"),
    ],
)
def test_each_fault_is_named_with_its_remedy(tmp_path, old, new, expected):
    path = write_project(tmp_path)
    path.write_text(path.read_text().replace(old, new, 1))
    assert "fleet.toml" in message(path)
    assert expected in message(path)


def test_all_faults_come_in_one_message(tmp_path):
    assert message(write_project(tmp_path, top="solver = 'cbc'\ncost = 1\nforecast_months = -1")).startswith(
        "3 problems"
    )


def test_paper_refuses_seasons(tmp_path):
    seasonal = model_toml().replace("visit_setup_cost = [10.0", "visit_setup_cost = [90")
    assert "no seasons" in message(write_project(tmp_path, top="method = 'paper'", models=seasonal))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_a_project_file_saved_on_windows(tmp_path, encoding, newline):
    path = write_project(tmp_path, top=QUICK + 'cost_unit = "k€"')
    expected = load_project(path).settings
    path.write_bytes(path.read_text(encoding="utf-8").replace("\n", newline).encode(encoding))
    assert load_project(path).settings == expected


def test_theta_gives_the_scale(tmp_path):
    path = write_project(tmp_path, models=model_toml().replace("scale_months = 100.0", "theta = 1e-6"))
    assert load_project(path).models["reference"].components[0].scale_months == pytest.approx(100)


def test_comments_may_be_in_any_code_page(tmp_path):
    path = write_project(tmp_path, top="# 北方风电场\ncost_unit = 'a#b' # 风")
    path.write_bytes(path.read_text(encoding="utf-8").encode("gbk"))
    assert load_project(path).settings.cost_unit == "a#b"


@pytest.mark.parametrize(
    "top", ["a = " + "[" * 5000 + "]" * 5000, "a." * 3000 + "a = 1", "a = " + "{ a = " * 5000], ids=range(3)
)
def test_a_project_file_nested_absurdly_deep(tmp_path, top):
    assert "nested too deep" in message(write_project(tmp_path, top=top))


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ("[ages]\nsheet = 'a'", "give either path, or database and query"),
        ("[ages]\ndatabase = 'env:A'", "give either path, or database and query"),
        ("[ages]\npath = 'a'\ncomponent = 'gearbx'", "use 'gearbox'"),
        ("[ages]\npath = 'https://me:hunter2@127.0.0.1/a.csv'", "https:// addresses are not supported"),
        ("[ages]\npath = 's3://me:hunter2@plans/a.csv'", "not a plain S3 address"),
        ("[ages]\npath = 'postgresql://me:hunter2@127.0.0.1/a'", "state it as `database`"),
        (model_toml(name="b").replace("life_months", "aliases = ['Reference']\nlife_months"), "names both the model"),
    ],
    ids=range(7),
)
def test_faults_in_where_tables_are_and_what_things_are_called(tmp_path, more, expected):
    text = message(write_project(tmp_path, more=more))
    assert expected in text
    assert "hunter2" not in text
