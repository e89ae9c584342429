"""Logs in and uses tables through the published SDK, and prints the name of each part that worked."""

import asyncio
import sys

from taruvi import Client
from taruvi.exceptions import (
    AuthenticationError,
    AuthorizationError,
    ConflictError,
    NotAuthenticatedError,
    NotFoundError,
    ValidationError,
)

url, app, email, password = sys.argv[1:]
anonymous = Client(api_url=url, app_slug=app, mode="sync")
client = anonymous.auth.signInWithPassword(email, password)
db = client.database


def refused(error, call, *arguments):
    try:
        call(*arguments)
    except error:
        return True
    return False


def books():
    return db.from_("books")


def titles(query):
    return [row["title"] for row in query.execute()["data"]]


def logins():
    assert client.auth.get_current_user()["data"]["email"] == email
    assert refused(AuthenticationError, anonymous.auth.signInWithPassword, email, "not the password")
    assert refused(NotAuthenticatedError, client.auth.signOut().auth.get_current_user)
    assert refused(AuthenticationError, anonymous.auth.signInWithToken("stale").auth.get_current_user)


def crud():
    assert db.create("authors", {"name": "Ada"}) == {"id": 1, "name": "Ada"}
    assert [row["id"] for row in db.create("authors", [{"name": name} for name in ("Bo", "Cy", "Di", "Ed")])] == [2, 3, 4, 5]
    assert db.update("authors", 2, {"name": "Bob"}) == db.get("authors", 2) == {"id": 2, "name": "Bob"}
    assert db.update("authors", [{"id": 3, "name": "Cyd"}])["records"] == [{"id": 3, "name": "Cyd"}]
    assert db.from_("authors").get(4).update({"name": "Dee"}).execute()["data"]["name"] == "Dee"
    upserted = db.from_("authors").upsert([{"name": "Ada"}, {"name": "Flo"}], unique_fields=["name"]).execute()
    assert [row["id"] for row in upserted["data"]["records"]] == [1, 6]
    assert refused(ConflictError, db.create, "authors", {"name": "Ada"})
    assert refused(ValidationError, db.create, "books", {"price": "dear"})

    db.delete("authors", 3)
    assert refused(NotFoundError, db.get, "authors", 3)
    assert db.delete("authors", ids=[4])["deleted_count"] == 1
    assert db.delete("authors", filter={"name": "Ed"})["deleted_count"] == 1
    either = {"or": [{"name": "Flo"}, {"name": "Nobody"}]}
    assert db.from_("authors").filter("id", "gt", 1).filter(either).delete_filtered().execute()["deleted_count"] == 1
    assert db.from_("authors").count() == 2


def filters():
    rows = [
        {"title": "Rivers", "price": 5.5, "in_print": True, "labels": ["a", "b"], "author_id": 1},
        {"title": "Stones", "price": 20, "in_print": False, "labels": ["b"], "author_id": 1},
        {"title": "Old rivers", "price": 12, "in_print": True, "author_id": 2},
        {"title": "Drafts"},
    ]
    assert len(books().create(rows).execute()["data"]) == 4
    for field, operator, value, expected in [
        ("in_print", "eq", False, ["Stones"]),
        ("price", "between", [5.5, 12], ["Rivers", "Old rivers"]),
        ("title", "in", ["Stones", "Drafts"], ["Stones", "Drafts"]),
        ("title", "contains", "RIVER", ["Rivers", "Old rivers"]),
        ("title", "containss", "river", ["Old rivers"]),
        ("price", "null", True, ["Drafts"]),
        ("labels", "acontains", ["a", "b"], ["Rivers"]),
        ("author_id.name", "eq", "Bob", ["Old rivers"]),
    ]:
        assert titles(books().filter(field, operator, value)) == expected, (field, operator)
    assert titles(books().filter("title", "ne", "Rivers").filter("title", "ne", "Stones")) == ["Old rivers", "Drafts"]
    assert titles(books().filter({"or": [{"price__gte": 20}, {"title": "Drafts"}]})) == ["Stones", "Drafts"]
    assert titles(books().filter([{"field": "price", "operator": "lt", "value": 6}])) == ["Rivers"]
    assert sorted(titles(books().search("river"))) == ["Old rivers", "Rivers"]
    assert titles(books().sort("price", "desc").page_size(2).page(2)) == ["Rivers", "Drafts"]
    assert books().order_by("-in_print", ("title", "asc")).first()["title"] == "Old rivers"
    assert books().filter("price", "gt", 6).count() == 2
    assert books().get(2).first()["title"] == "Stones"
    assert refused(ValidationError, books().filter("price", "about", 1).execute)


def populate():
    ada = {"id": 1, "name": "Ada"}
    assert books().populate("author").first()["author"] == ada
    assert books().populate("author_id").first()["author_id"] == ada
    assert ada in books().populate_all().first().values()
    assert [book["title"] for book in db.from_("authors").populate("books").first()["books"]] == ["Rivers", "Stones"]


def aggregates():
    whole = books().aggregate("count(*)", "sum(price)", "max(price) as dearest").execute()
    assert whole == {"data": [{"count": 4, "sum_price": 37.5, "dearest": 20}], "total": 1}
    for having in ("sum_price > 20", "sum_price__gt=20", "count(*) > 1"):
        groups = books().aggregate("sum(price)").group_by("author_id").having(having).execute()
        assert groups == {"data": [{"author_id": 1, "sum_price": 25.5}], "total": 1}, having


def edges():
    def staff():
        return db.from_("staff")

    db.create("staff", [{"name": name} for name in ("Head", "Lead", "Hand")])
    links = [{"from_id": 2, "to_id": 1, "type": "manager"}, {"from_id": 3, "to_id": 2, "type": "manager"}]
    first, second = staff().edges().create(links).execute()["data"]
    assert staff().edges().filter("to_id", "eq", 2).first()["from_id"] == 3
    assert staff().edges().get(first["id"]).update({"metadata": {"acting": True}}).execute()["data"]["metadata"] == {"acting": True}
    assert refused(ConflictError, staff().edges().create([{"from_id": 1, "to_id": 3, "type": "manager"}]).execute)

    head = staff().get(1).include("descendants").format("tree").types(["manager"]).depth(2).first()
    assert head["children"][0]["children"][0]["name"] == "Hand", head
    graph = staff().format("graph").execute()["data"]
    assert (len(graph["nodes"]), len(graph["edges"])) == (3, 2), graph
    assert staff().edges().delete([second["id"]]).execute()["deleted_count"] == 1
    assert staff().edges().count() == 1


def policies():
    details = {"username": "reader", "email": "reader@example.test", "password": password, "confirm_password": password}
    assert client.users.create(details)["data"]["username"] == "reader"
    reader = anonymous.auth.signInWithPassword(details["email"], password)
    assert refused(AuthorizationError, reader.database.from_("books").execute)
    client.users.assign_roles([role["slug"] for role in client.app.roles()["data"]], ["reader"])
    assert [held["slug"] for held in client.users.apps("reader")] == [app]

    assert titles(reader.database.from_("books")) == ["Rivers", "Old rivers"]
    assert reader.database.from_("books").allowed_actions(["read", "delete"]).first()["_allowed_actions"] == ["read"]
    shown, hidden = ({"kind": "datatable:books", "id": row} for row in ("1", "2"))
    checked = reader.policy.check_resources([{"resource": shown, "actions": ["read", "delete"]}])
    assert checked["results"][0]["actions"] == {"read": "EFFECT_ALLOW", "delete": "EFFECT_DENY"}
    assert reader.policy.filter_allowed([shown, hidden], ["read"]) == [shown]
    assert reader.policy.get_allowed_actions({"kind": "datatable", "id": "books"}) == ["read"]


def asynchronous():
    async def count():
        signed_in = await Client(api_url=url, app_slug=app, mode="async").auth.signInWithPassword(email, password)
        return await signed_in.database.from_("books").count()

    assert asyncio.run(count()) == 4


for check in (logins, crud, filters, populate, aggregates, edges, policies, asynchronous):
    check()
    print(check.__name__)
