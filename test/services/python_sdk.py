"""Uses the modules through the published SDK, and prints the name of each that worked."""

import io
import sys
import time

from taruvi import Client
from taruvi.exceptions import NotFoundError, ValidationError

url, app, key = sys.argv[1:]
client = Client(api_url=url, app_slug=app, mode="sync").auth.signInWithToken(key, token_type="api_key")


def refused(error, call, *arguments):
    try:
        call(*arguments)
    except error:
        return True
    return False


def secrets():
    assert client.secrets.get("TOKEN", tags=["live"])["value"] == "abc"
    assert [secret["key"] for secret in client.secrets.list(search="tok")["data"]] == ["TOKEN"]
    assert client.secrets.list(keys=["TOKEN"])["data"] == {"TOKEN": "abc"}
    assert client.secrets.list(keys=["TOKEN"], include_metadata=True)["data"]["TOKEN"]["tags"] == ["live"]
    assert refused(NotFoundError, client.secrets.get, "ABSENT")


def storage():
    assert client.storage.create_bucket("My Files", max_objects=5)["slug"] == "my-files"
    assert client.storage.update_bucket("my-files", visibility="public")["visibility"] == "public"
    assert client.storage.get_bucket("my-files")["max_objects"] == 5
    assert [bucket["slug"] for bucket in client.storage.list_buckets(visibility="public")] == ["my-files"]

    files = client.storage.from_("my-files")
    content = bytes(range(256))
    uploaded = files.upload([("a.png", io.BytesIO(content))], ["pics/a #1.png"], [{"alt": "A"}])
    assert uploaded["successful"][0]["object"]["mimetype"] == "image/png"
    assert files.download("pics/a #1.png") == content
    assert files.update("pics/a #1.png", metadata={"alt": "B"})["metadata"] == {"alt": "B"}
    assert files.copy_object("pics/a #1.png", "b.png")["file_path"] == "b.png"
    assert files.move_object("b.png", "c.png")["file_path"] == "c.png"
    assert files.browse()["folders"] == [{"type": "folder", "name": "pics", "path": "pics/"}]
    assert files.delete(["c.png"])["deleted_count"] == 1
    assert files.filter(mimetype_category="image", ordering="-created_at").list()["total"] == 1
    assert refused(NotFoundError, files.download, "c.png")
    client.storage.delete_bucket("my-files")
    assert refused(NotFoundError, client.storage.get_bucket, "my-files")


def analytics():
    assert client.analytics.execute("long", {"least": 10})["data"] == [{"words": 50}]
    assert refused(ValidationError, client.analytics.execute, "long")


def functions():
    assert [function["slug"] for function in client.functions.list()["results"]] == ["echo"]
    assert client.functions.get("echo")["slug"] == "echo"
    assert client.functions.execute("echo", {"n": 1})["data"] == {"echo": {"n": 1}}
    invocation = client.functions.execute("echo", {"n": 2}, is_async=True)["invocation"]
    deadline = time.monotonic() + 30
    while (task := client.functions.get_result(invocation["celery_task_id"]))["status"] != "SUCCESS":
        assert time.monotonic() < deadline, task
        time.sleep(0.05)
    assert task["result"]["result"] == {"echo": {"n": 2}}
    assert client.functions.get_invocation(invocation["id"])["status"] == "SUCCESS"
    assert client.functions.list_invocations(function_slug="echo")["total"] == 2
    assert refused(NotFoundError, client.functions.get_result, "absent")


def settings():
    assert client.app.settings()["data"]["display_name"] == "Notes"
    assert client.settings.get()["data"] == {"theme": "dark"}


for check in (secrets, storage, analytics, functions, settings):
    check()
    print(check.__name__)
