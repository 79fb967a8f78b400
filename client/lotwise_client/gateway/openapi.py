"""/openapi.json, from the table of routes and the .proto files with their comments.

It is OpenAPI 3.0, which more generators read than 3.1. No object is closed, since later releases add fields.
"""

from importlib.metadata import version
from typing import Any

from google.protobuf.descriptor import Descriptor, EnumDescriptor, FieldDescriptor, OneofDescriptor

from lotwise.v1._comments import COMMENTS
from lotwise_client.files.json_fields import is_map
from lotwise_client.gateway import routes
from lotwise_client.gateway.routes import EVENTS, FORM, JSON, PAGE, PARTS, READ, ROUTES, WORKBOOK, HttpRoute

Schema = dict[str, Any]

_TEXT: Schema = {"type": "string"}
_FILE: Schema = {"type": "string", "format": "binary"}
_SCALARS: dict[int, Schema] = {
    FieldDescriptor.TYPE_STRING: _TEXT,
    FieldDescriptor.TYPE_DOUBLE: {"type": "number", "format": "double"},
    FieldDescriptor.TYPE_INT32: {"type": "integer", "format": "int32"},
    FieldDescriptor.TYPE_BOOL: {"type": "boolean"},
}
_WELL_KNOWN: dict[str, Schema] = {
    "google.protobuf.Timestamp": {"type": "string", "format": "date-time"},
    "google.protobuf.Duration": {"type": "string", "pattern": r"^-?[0-9]+(\.[0-9]+)?s$", "example": "10s"},
}
_READ = "Reads a problem from files, and validates it. An error is INVALID_ARGUMENT, with its sheet and cell."
_ABOUT = (
    "The gRPC calls of lotwise, in protobuf's JSON. A body is the call's request, or a workbook or a form with the "
    "problem in files, and may be gzipped. The request's plain fields and options can also be in the query."
)
_ERRORS = {
    "400": "The request has faults, or the job is not in the state for it.",
    "401": "The token is missing or wrong.",
    "404": "There is no such job or solve.",
    "429": "A limit is reached. With Retry-After, a later try may succeed.",
    "default": (
        "403: a Host or Origin that --http-hosts does not list. 406, 415: a media type that the route does not give, "
        "or take. 409: a request id with other input, or a solver that overran. 413: a request above "
        "--max-request-mib. 500: a failure of the server. 503: it is stopping, or its database is down. 504: the "
        "deadline has passed."
    ),
}
_NOTES = "With files: how many things the reader assumed or left out, if any. POST /v1/read lists them."


def describe() -> Schema:
    schemas = _own_schemas()
    paths: dict[str, Schema] = {}
    for route in ROUTES:
        paths.setdefault(route.path, {})[route.verb.lower()] = _operation(route, schemas)
    health = {"200": {"description": "It is serving."}, "503": _error("It is shutting down.")}
    paths["/healthz"] = {"get": {"operationId": "CheckHealth", "security": [], "responses": health}}
    services = dict.fromkeys(route.call.containing_service.name for route in ROUTES)
    return {
        "openapi": "3.0.3",
        "info": {"title": "lotwise", "version": version("lotwise"), "description": _ABOUT},
        "tags": [{"name": name, "description": COMMENTS[name]} for name in services],
        "paths": paths,
        "security": [{"token": []}, {}],
        "components": {
            "schemas": dict(sorted(schemas.items())),
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _operation(route: HttpRoute, schemas: dict[str, Schema]) -> Schema:
    service = route.call.containing_service.name
    response = _message(route.response, schemas)
    forms = {JSON: response, EVENTS: _reference("ServerSentEvent"), WORKBOOK: _FILE, PAGE: _TEXT}
    said = _comment(route.response) + f" Each event holds a {route.response.name}." * route.call.server_streaming
    success = {"description": said, "content": {each: {"schema": forms[each]} for each in route.media_types}}
    operation = {
        "operationId": route.name,
        "tags": [service],
        "description": _READ if route is READ else COMMENTS[f"{service}.{route.name}"],
        "parameters": _parameters(route, schemas),
        "responses": {
            "200": success,
            **{status: _error(text) for status, text in _ERRORS.items() if status != "404" or route.path_fields},
        },
    }
    if route.takes_body:
        success["headers"] = {routes.NOTES_HEADER: {"description": _NOTES, "schema": {"type": "integer"}}}
        bodies = {JSON: _message(route.request, schemas), FORM: _reference("Files"), WORKBOOK: _FILE}
        operation["requestBody"] = {"required": True, "content": {each: {"schema": bodies[each]} for each in bodies}}
    return operation


def _parameters(route: HttpRoute, schemas: dict[str, Schema]) -> list[Schema]:
    def of_field(name: str, field: FieldDescriptor) -> Schema:
        style = {"style": "deepObject", "explode": True} if is_map(field) else {}
        return {"name": name, "description": _comment(field), "schema": _field(field, schemas), **style}

    fields = route.request.fields_by_name
    found = [{"in": "path", "required": True, **of_field(name, fields[name])} for name in route.path_fields]
    found += [{"in": "query", **of_field(name, field)} for name, field in route.query_fields.items()]
    if route.formats:
        text, schema = "Answer with a file of this kind, in place of JSON.", _TEXT | {"enum": route.formats}
        found.append({"in": "query", "name": "format", "description": text, "schema": schema})
    text, seconds = "The call's deadline, in seconds from now.", {"type": "number", "minimum": 0}
    return [*found, {"in": "header", "name": routes.TIMEOUT_HEADER, "description": text, "schema": seconds}]


def _message(message: Descriptor, schemas: dict[str, Schema]) -> Schema:
    """Adds its schema, and those that it needs."""
    if message.full_name in _WELL_KNOWN:
        return _WELL_KNOWN[message.full_name]
    if (name := _name(message)) not in schemas:
        schemas[name] = {"type": "object", "description": _comment(message)}
        schemas[name]["properties"] = {field.name: _property(field, schemas) for field in message.fields}
    return _reference(name)


def _property(field: FieldDescriptor, schemas: dict[str, Schema]) -> Schema:
    schema, text = _field(field, schemas), _comment(field)
    if field.containing_oneof and (others := [each.name for each in field.containing_oneof.fields if each != field]):
        text += f" It excludes `{'`, `'.join(others)}`."
    return ({"allOf": [schema]} if "$ref" in schema else schema) | {"description": text}  # $ref hides its siblings


def _field(field: FieldDescriptor, schemas: dict[str, Schema]) -> Schema:
    if field.message_type and is_map(field):
        value = _field(field.message_type.fields_by_name["value"], schemas)
        # Unnamed, the type of Product.labels would be generated as ProductLabels, which is a message already.
        name = f"{value['type'].title()}Map"
        schemas[name] = {"type": "object", "additionalProperties": value}
        return _reference(name)
    if field.message_type:
        single = _message(field.message_type, schemas)
    else:
        single = _enum(field.enum_type, schemas) if field.enum_type else _SCALARS[field.type]
    return {"type": "array", "items": single} if field.is_repeated else single


def _enum(enum: EnumDescriptor, schemas: dict[str, Schema]) -> Schema:
    name, values = _name(enum), [value.name for value in enum.values]
    meanings = "".join(f"\n- {value}: {COMMENTS[f'{name}.{value}']}" for value in values)
    schemas[name] = {"type": "string", "enum": values, "description": f"{COMMENTS[name]}\n{meanings}"}
    return _reference(name)


def _name(part: Descriptor | EnumDescriptor | FieldDescriptor | OneofDescriptor) -> str:
    return str(part.full_name).removeprefix("lotwise.v1.")


def _comment(part: Descriptor | FieldDescriptor) -> str:
    """Returns its comment. What a field of a oneof means is in the oneof's comment, which then comes first."""
    oneof = part.containing_oneof if isinstance(part, FieldDescriptor) else None
    shared = COMMENTS.get(_name(oneof), "") if oneof else ""  # that of an `optional` field has none
    return f"{shared} {COMMENTS[_name(part)]}".lstrip()


def _reference(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def _error(description: str) -> Schema:
    return {"description": description, "content": {JSON: {"schema": _reference("RpcStatus")}}}


def _own_schemas() -> dict[str, Schema]:
    """Those that no .proto file of ours has."""

    def of(description: str, properties: Schema) -> Schema:
        return {"type": "object", "description": description, "properties": properties}

    def many(item: Schema) -> Schema:
        return {"type": "array", "items": item}

    parts = {"problem": many(_FILE), "mapping": _FILE, "setting": many(_TEXT), "plan": many(_FILE), "request": _TEXT}
    described = {name: parts[name] | {"description": text} for name, text in PARTS.items()}
    detail = {"@type": _TEXT, "field_violations": many(_reference("FieldViolation")), "retry_delay": _TEXT}
    status = {"code": _SCALARS[FieldDescriptor.TYPE_INT32], "message": _TEXT, "details": many(_reference("RpcDetail"))}
    violation = dict.fromkeys(("field", "description", "reason"), _TEXT)
    event = dict.fromkeys(("event", "data"), _TEXT)
    return {
        "Files": of("A request whose problem is in files.", described) | {"required": ["problem"]},
        "ServerSentEvent": of("Its data is a response in JSON or, if it is named `error`, an RpcStatus.", event),
        "RpcStatus": of("An error, as google.rpc.Status.", status),
        "RpcDetail": of("A google.rpc.BadRequest with every fault, or a google.rpc.RetryInfo.", detail),
        "FieldViolation": of("One fault. `field` is its path or its cell, and `reason` its code.", violation),
    }
