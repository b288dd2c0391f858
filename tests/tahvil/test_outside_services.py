"""What Tahvil asks of a store, a database and its containers."""

import re
import tomllib

import pytest
import yaml
from django.db import connection, transaction
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

from tahvil.s3 import S3Store
from tests.support import ROOT

PLACE = {"endpoint_url": "https://127.0.0.1:1", "region_name": "here", "bucket_name": "tahvil"}
KEYS = {"access_key": "made-up", "secret_key": "made-up"}


class Caught(Exception):
    pass


def test_an_upload_to_s3_has_a_length_and_is_not_chunked(monkeypatch):
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")

    def catch(request, **details):
        raise Caught(request.headers)

    client = S3Store(**PLACE, **KEYS).connection.meta.client
    client.meta.events.register("before-send", catch)  # so that nothing is sent
    with pytest.raises(Caught) as caught:
        client.put_object(Bucket="tahvil", Key="a", Body=b"letter")
    (headers,) = caught.value.args
    assert (headers.get("Content-Length"), headers.get("Content-Encoding")) == ("6", None)


def test_the_stores_client_config_may_be_json_and_adds_to_the_rest():
    config = S3Store(
        **PLACE, **KEYS, addressing_style="path", client_config={"read_timeout": 30}
    ).client_config
    assert (config.read_timeout, config.connect_timeout, config.s3) == (30, 3, {"addressing_style": "path"})
    assert config.request_checksum_calculation == config.response_checksum_validation == "when_required"


@pytest.mark.skipif(connection.vendor != "postgresql", reason="it is about PostgreSQL")
def test_a_transaction_reads_what_is_committed_whatever_the_servers_default(transactional_db):
    with connection.cursor() as cursor:
        cursor.execute("SET default_transaction_isolation = 'repeatable read'")
        with transaction.atomic():
            cursor.execute("SHOW transaction_isolation")
            (level,) = cursor.fetchone()
    connection.close()
    with connection.cursor() as cursor:
        cursor.execute("SELECT setting, source FROM pg_settings WHERE name = 'default_transaction_isolation'")
        assert cursor.fetchone() == ("read committed", "session")  # for statements outside transactions
    assert level == "read committed"
    assert connection.settings_dict["DISABLE_SERVER_SIDE_CURSORS"]


def test_no_untried_python_or_weasyprint_is_admitted():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    (weasyprint,) = (one for one in map(Requirement, project["dependencies"]) if one.name == "weasyprint")
    pinned = int(re.search(r"weasyprint==(\d+)", (ROOT / "requirements.txt").read_text())[1])
    assert list(weasyprint.specifier.filter([str(pinned), str(pinned + 1)])) == [str(pinned)]
    assert list(SpecifierSet(project["requires-python"]).filter(["3.11", "3.13", "3.14"])) == ["3.11", "3.13"]


def test_the_containers_back_up_share_the_inbox_and_can_use_s3():
    services = yaml.safe_load((ROOT / "deploy/compose.yaml").read_text())["services"]
    assert "tahvil backup /var/backups/tahvil" in services["backup"]["command"][0]
    mounted = [volume.rpartition(":")[2] for volume in services["sweep"]["volumes"] if volume[0] in "$/"]
    for folder in ("TAHVIL_INBOX", "TAHVIL_OUTGOING"):
        assert services["sweep"]["environment"][folder].rpartition("/")[0] in mounted
    assert "/source[s3]" in (ROOT / "deploy/Dockerfile").read_text()
