"""Reads what the HTTP gateway answers."""

import json


def answer(response):
    assert response.status_code == 200, response.text
    return response.json()


def faults(response, status=400):
    """The field and the code of each."""
    assert response.status_code == status, response.text
    return [(each["field"], each["reason"]) for each in response.json()["details"][0]["field_violations"]]


def events(response):
    """The kind and the data of each."""
    kind = "message"
    for line in response.iter_lines():
        name, _, value = line.partition(": ")
        if name == "event":
            kind = value
        elif name == "data":
            yield kind, json.loads(value)
            kind = "message"


def ended(http, job):
    with http.stream("GET", f"/v1/jobs/{job['id']}/watch") as response:
        return list(events(response))[-1][1]["job"]
