"""Tables from PostgreSQL, SQLite and S3, each a real server or file of the test's own."""

import json
import os
import sqlite3
import sys
import traceback
from contextlib import closing
from datetime import date

import adbc_driver_postgresql.dbapi as adbc
import httpx
import polars as pl
import pytest
from postgres_server import PASSWORD, postgres_server
from projects import MONTH, QUICK, assert_same_tables, free_port, model_toml, plan, read, refusal, snapshot
from slow_link import SlowLink

import pmmodel
from pmmodel.common.months import label
from pmmodel.common.s3 import open_bucket
from pmmodel.pipeline import retries
from pmmodel.planning.identity import settings_of
from pmmodel.reading import database as databases
from pmmodel.settings.load import load_project

TABLES = {
    "turbines": pl.DataFrame(
        {"turbine_id": ["007", "T2"], "farm": ["Süd", None], "commissioned": [date(2020, 6, 15)] * 2}
    ),
    "replacements": pl.DataFrame({"turbine_id": ["007", "T2"], "component": "gearbox", "date": [date(2023, 4, 5)] * 2}),
    "ages": pl.DataFrame({"turbine_id": ["T2"], "rotor": [12.125], "as_of": [date(2025, 6, 1)]}),
    "condition": pl.DataFrame({"wtg": ["T2"], "part": ["rotor"], "date": [date(2025, 12, 9)], "months_left": [4]}),
    "pinned": pl.DataFrame({"turbine_id": ["007"], "month": [date(2026, 9, 1)], "components": ["rotor"]}),
    "orders": pl.DataFrame({"component": ["rotor"], "available": [date(2026, 2, 1)], "quantity": [2]}),
    "holds": pl.DataFrame({"turbine_id": ["007"], "not_before": [date(2026, 3, 1)]}),
}


@pytest.fixture(scope="module")
def postgres():
    with postgres_server() as address:
        with adbc.connect(address, autocommit=True) as connection, connection.cursor() as cursor:
            for name, frame in TABLES.items():
                cursor.adbc_ingest(name, frame.to_arrow(compat_level=pl.CompatLevel.oldest()))
            cursor.execute("create type state as enum ('running')")
            cursor.execute("create function wipe() returns int as 'delete from turbines; select 1' language sql")
        yield address


@pytest.fixture
def sqlite(tmp_path):
    with closing(sqlite3.connect(path := tmp_path / "fleet #1.db")) as connection, connection:
        for name, frame in TABLES.items():
            connection.execute(f"create table {name} ({', '.join(frame.columns)})")
            rows = frame.with_columns(pl.col(pl.Date).cast(pl.String)).rows()
            connection.executemany(f"insert into {name} values ({', '.join('?' * frame.width)})", rows)
    return f"sqlite://{path}"


@pytest.fixture(params=["postgres", "sqlite"])
def database(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def bucket(s3_out):
    """`s3_out` sets the AWS_* variables."""
    httpx.put(f"{os.environ['AWS_ENDPOINT_URL']}/records").raise_for_status()
    store, _ = open_bucket("s3://records")
    for name, frame in TABLES.items():
        store.put(f"wind farm/{name}.csv", frame.write_csv().encode())
    return store


def project(folder, top=QUICK, **sections):
    """Each section is a path, or a database with a query and any more lines."""
    folder.mkdir(exist_ok=True)
    for name, stated in sections.items():
        if isinstance(stated, str):
            top += f"[{name}]\npath = '{stated}'\n"
        else:
            top += f"[{name}]\ndatabase = '{stated[0]}'\nquery = {json.dumps(stated[1])}\n" + "".join(stated[2:]) + "\n"
    (folder / "fleet.toml").write_text(top + model_toml())
    return folder / "fleet.toml"


def test_the_same_fleet_from_everywhere_gives_the_same_tables(tmp_path, postgres, sqlite, bucket):
    for name, frame in TABLES.items():
        frame.write_csv(tmp_path / f"{name}.csv")
    expected = plan(project(tmp_path, **{name: f"{name}.csv" for name in TABLES})).tables
    assert expected["schedule"].height == 2
    origins = [
        {name: (postgres, f"select * from {name}; -- all") for name in TABLES},
        {name: (sqlite, f"/* all */ select * from {name};") for name in TABLES},
        {name: f"s3://records/wind farm/{name}.csv" for name in TABLES},
    ]
    for number, sections in enumerate(origins):
        found = plan(project(tmp_path / str(number), **sections)).tables
        assert_same_tables(
            *({name: own.drop("run_id", strict=False) for name, own in tables.items()} for tables in (expected, found))
        )


def test_the_hash_follows_the_content_and_not_the_order(tmp_path, database):
    endings = ["order by 1", "order by 1 desc", "where farm is null"]
    hashes = [
        read(project(tmp_path, turbines=(database, f"select * from turbines {own}"))).readings[0].sha256
        for own in endings
    ]
    assert hashes[0] == hashes[1] != hashes[2]


def test_a_query_is_checked_like_a_file(tmp_path, database):
    query = "select turbine_id, component, case turbine_id when 'T2' then date end as date from replacements order by 1"
    path = project(tmp_path, turbines=(database, "select * from turbines"), replacements=(database, query))
    assert [(own.file, own.row, own.cause) for own in refusal(path).problems] == [
        ("replacements query", 1, "date is empty")
    ]
    assert "the fleet is empty" in str(
        refusal(project(tmp_path, turbines=(database, "select * from turbines limit 0")))
    )
    assert "nowhere" in str(refusal(project(tmp_path, turbines=(database, "select * from nowhere"))))


@pytest.mark.parametrize(
    "query",
    [
        "delete from turbines",
        "update turbines set farm = 'x' returning *",
        "with gone as (delete from turbines returning *) select * from gone",
        "with one as (select 1) delete from turbines returning *",
        "select * from turbines; delete from turbines",
        "select 1; commit; begin read write; delete from turbines; commit",
        "select 1) to stdout; commit; delete from turbines; commit; copy (select 1",
        "select set_config('transaction_read_only', 'off', true), wipe(), * from turbines",
        "select wipe(), * from turbines",
        "select * into copied from turbines",
    ],
)
def test_the_connection_only_reads(tmp_path, database, query):
    assert "can only read" in str(refusal(project(tmp_path, turbines=(database, query))))
    assert read(project(tmp_path, turbines=(database, "select * from turbines"))).turbines["farm"][0] == "Süd"


def test_typed_columns_keep_their_types(tmp_path, postgres):
    key = "0b0e7f0e-1c2d-4e5f-8a9b-0c1d2e3f4a5b"
    register = (
        f"select '{key}'::uuid as turbine_id, 571313174000804817.00::numeric as farm, interval '1 day' as idle, "
        "'{1,2}'::int[] as list, '{}'::jsonb as facts, '10:00'::time as idle, '::1'::inet as host, null as nothing, "
        "'running'::state as state, "
        "'infinity'::timestamptz as valid_to, '-infinity'::timestamp as valid_from, "
        "timestamptz '2020-05-31 23:30+00' as commissioned, 'infinity'::date as end_of_life"
    )
    ages = f"select '{key}' as turbine_id, 1.125::numeric as rotor, 2.125::float8 as gearbox, 3::int2 as generator"
    path = project(
        tmp_path,
        QUICK + "timezone = 'Europe/Berlin'\n",
        turbines=(postgres, register, "blank = [9999-12-31]\nkeep = { state = 'running' }"),
        ages=(postgres, ages, "decimal = ','"),
    )
    fleet = read(path)
    turbine, farm, month = fleet.turbines.select("turbine_id", "farm", "commissioned").row(0)
    assert (turbine, farm, label(month)) == (key, "571313174000804817", "2020-06")
    assert fleet.ages.months[0].tolist() == [1, 66, 2, 3]


@pytest.mark.parametrize(
    ("value", "shown"), [("'infinity'::timestamp", "9999-12-31"), ("'-infinity'::date", "0001-01-01")]
)
def test_an_endless_date_is_a_placeholder(tmp_path, postgres, value, shown):
    path = project(tmp_path, turbines=(postgres, f"select *, {value} as end_of_life from turbines"))
    assert f"placeholder, not a real date\n  row 1: '{shown}" in str(refusal(path))


def test_a_password_reaches_no_output(tmp_path, postgres, monkeypatch, capfd):
    monkeypatch.setenv("FLEET_DB", postgres)
    path = project(
        tmp_path,
        QUICK.replace("report = false", ""),
        turbines=(postgres, "select * from turbines"),
        replacements=("env:FLEET_DB", "select * from replacements"),
    )
    settings = (run := plan(path)).manifest["settings"]
    assert settings_of(run).turbines.query == "select * from turbines"
    assert (settings["turbines"]["database"], settings["replacements"][0]["database"]) == (
        "postgresql://***",
        "env:FLEET_DB",
    )
    assert not any(PASSWORD.encode() in content for content in snapshot(tmp_path / "out").values())
    assert PASSWORD not in f"{load_project(path)!r} {capfd.readouterr()}"


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (PASSWORD, "hunter2-wrong", "password authentication failed"),
        (PASSWORD, "hunter2%zz", "percent-encoded"),
        ("/postgres", "/postgres?hunter=x&password=hunter2", "invalid URI query parameter"),
        ("postgresql:", "mysql:", "mysql:// databases are not supported"),
        ("postgresql://", "", "not an address"),
    ],
)
def test_a_password_reaches_no_error(tmp_path, postgres, old, new, expected):
    error = refusal(project(tmp_path, turbines=(postgres.replace(old, new), "select 1")))
    assert expected in str(error)
    assert "hunter2" not in "".join(traceback.format_exception(error)) + repr(error)


def test_a_server_that_is_down_is_worth_another_try(tmp_path):
    with pytest.raises(ConnectionError, match="turbines query") as caught:
        read(project(tmp_path, turbines=(f"postgresql://me:hunter2@127.0.0.1:{free_port()}/a", "select 1")))
    assert caught.value.__context__ is None
    assert "hunter2" not in str(caught.value)


def test_so_is_a_bucket_that_is_down(tmp_path, bucket, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{free_port()}")
    with pytest.raises(ConnectionError, match="s3://records/turbines"):
        read(project(tmp_path, turbines="s3://records/turbines"))


def test_a_missing_sqlite_file_is_not_made(tmp_path):
    assert "no SQLite file" in str(refusal(project(tmp_path, turbines=(f"sqlite:///{tmp_path}/a.db", "select 1"))))
    assert not (tmp_path / "a.db").exists()


def test_an_sqlite_path_may_start_at_the_project_file(tmp_path, sqlite):
    assert read(project(tmp_path, turbines=("sqlite:///fleet #1.db", "select * from turbines"))).turbines.height == 2


def test_a_frame_stands_in_for_a_query(tmp_path):
    path = project(tmp_path, turbines=("env:NOT_SET", "select 1", "keep = { farm = 'Süd' }"))
    run = pmmodel.plan_fleet(path, month=MONTH, turbines=TABLES["turbines"])
    assert run.tables["schedule"]["turbine_id"].to_list() == ["007"]


@pytest.mark.parametrize(("module", "extra"), [("adbc_driver_postgresql.dbapi", "postgres"), ("obstore.store", "s3")])
def test_a_missing_driver_says_what_to_install(tmp_path, monkeypatch, postgres, bucket, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    path = project(tmp_path, turbines="s3://records/a" if extra == "s3" else (postgres, "select 1"))
    assert f"pmmodel[{extra}]" in str(refusal(path))


def test_folders_and_patterns_in_a_bucket(tmp_path, bucket):
    register = "s3://records/wind farm/turbines.csv"
    for turbine in ("007", "T2"):
        bucket.put(f"logs/{turbine}.csv", b"part,date\nrotor,2025-12-01\n")
        bucket.put(f"logs-old/{turbine}.csv", f"wtg,part,date\n{turbine},rotor,2025-11-01\n".encode())
    for logs, age in [
        ("s3://records/logs/{turbine_id}.csv", 0),
        ("s3://records/logs-old", 1),
        ("s3://records/*-old/*", 1),
    ]:
        assert read(project(tmp_path, turbines=register, replacements=logs)).ages.months[:, 0].tolist() == [age, age]
    assert "there is no such file" in str(refusal(project(tmp_path, turbines="s3://records/log")))
    assert "NoSuchBucket" in str(refusal(project(tmp_path, turbines="s3://absent/a.csv")))


def test_a_locked_table_is_given_up_on_and_reported(tmp_path, database, listener, monkeypatch):
    monkeypatch.setattr(retries, "RETRY_DELAYS", [0])
    monkeypatch.setattr(databases, "_LOCK_SECONDS", 0.1)
    top = f"{QUICK}notify.urls = ['{listener.url}']\n"
    path, is_file = project(tmp_path, top, turbines=(database, "select * from turbines")), "sqlite:" in database
    with closing(sqlite3.connect(database.removeprefix("sqlite://")) if is_file else adbc.connect(database)) as other:
        with closing(other.cursor()) as cursor:
            cursor.execute("begin exclusive" if is_file else "lock table turbines")
        with pytest.raises(TimeoutError):
            plan(path)
    assert "turbines query: another session has locked a table" in listener.messages[0]["message"]
    assert plan(path).table("schedule").height == 2


def test_an_endless_query_is_stopped(tmp_path, database):
    query = "with recursive up(n) as (select 1 union all select n + 1 from up) select max(n) from up"
    with pytest.raises(TimeoutError, match=r"turbines query: the database stopped it .* timeout_seconds is 0.2"):
        read(project(tmp_path, turbines=(database, query, "timeout_seconds = 0.2")))


def test_a_server_that_falls_silent_is_given_up_on(tmp_path, postgres, monkeypatch):
    monkeypatch.setattr(databases, "_GRACE_SECONDS", 0)
    port = postgres.rpartition(":")[2].partition("/")[0]
    with SlowLink(int(port), 1e9, cut_at=b"from turbines") as link:
        source = postgres.replace(f":{port}/", f":{link.port}/"), "select * from turbines", "timeout_seconds = 0.5"
        with pytest.raises(TimeoutError, match=r"turbines query: the database did not answer within 0.5 s"):
            read(project(tmp_path, turbines=source))


def in_encoding(postgres, encoding):
    """A new database, filled as a Windows client would."""
    with adbc.connect(postgres, autocommit=True) as connection, connection.cursor() as cursor:
        cursor.execute(f"create database {encoding} encoding '{encoding}' template template0")
    address = f"{postgres.rpartition('/')[0]}/{encoding}"
    with adbc.connect(address, autocommit=True) as connection, connection.cursor() as cursor:
        farm = rf"convert_from('\x53fc64', '{encoding}')"
        cursor.execute(f"create table turbines as select 'T1' as turbine_id, {farm} as farm, 2020 as commissioned")
    return address


@pytest.mark.parametrize("encoding", ["win1252", "latin1"])
def test_a_database_that_is_not_in_utf_8(tmp_path, postgres, encoding, monkeypatch):
    source = in_encoding(postgres, encoding), "select *, 1 as größe from turbines where farm = 'Süd'"
    monkeypatch.setenv("PGCLIENTENCODING", encoding)
    assert read(project(tmp_path, turbines=source)).turbines["farm"].to_list() == ["Süd"]


def test_a_database_that_knows_no_encoding_gets_a_remedy_that_works(tmp_path, postgres):
    address = in_encoding(postgres, "sql_ascii")
    (problem,) = refusal(project(tmp_path, turbines=(address, "select * from turbines"))).problems
    farm = problem.remedy.partition("column as ")[2].partition(", with the")[0].replace("NAME", "farm")
    query = f"select turbine_id, commissioned, {farm} as farm from turbines"
    assert read(project(tmp_path, turbines=(address, query))).turbines["farm"].to_list() == ["Süd"]


@pytest.mark.parametrize(
    "rows",
    [
        """select value as turbine_id from json_each('["a", "b"]')""",
        """select atom as turbine_id from json_tree('{"x": ["a", "b"]}') where atom is not null""",
        "select name as turbine_id from pragma_table_info('holds')",
    ],
)
def test_sqlites_table_functions_can_be_read(tmp_path, sqlite, rows):
    query = f"select *, '2020-01' as commissioned from ({rows})"
    assert read(project(tmp_path, turbines=(sqlite, query))).turbines.height == 2
