"""Generates docs/schemas from the models: `python -m gaitstream.schemas FOLDER`."""

import json
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from gaitstream.driver.registry import driver_names, load_driver
from gaitstream.estimators.methods import METHODS
from gaitstream.messages import Message
from gaitstream.messages.inputs import INPUTS
from gaitstream.messages.topics import ESTIMATES, OF_RIG, OF_SENSOR
from gaitstream.rig.model import EstimatorKeys, RigKeys

DIALECT = "http://json-schema.org/draft-07/schema#"  # what AsyncAPI and TOML editors read
DESCRIPTION = "Gait estimates from body-worn sensors. Sending and receiving are as the service sees them."
RETAINED = ("status", "sensor")
PARAMETERS = {
    "rig": "The rig's name.",
    "source": "An estimator's name, or `gait` for all of them combined.",
    "sensor": "A sensor's name.",
}

Json = dict[str, Any]


class _Draft7(GenerateJsonSchema):
    """Also without null: an unknown value is left out of a payload, and TOML has no null at all."""

    def nullable_schema(self, schema: core_schema.NullableSchema) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        generated = super().default_schema(schema)
        if generated.get("default", 0) is None or "$ref" in generated:
            generated.pop("default", None)
        return generated

    def tuple_schema(self, schema: core_schema.TupleSchema) -> JsonSchemaValue:
        generated = super().tuple_schema(schema)
        if "prefixItems" in generated:
            generated["items"] = generated.pop("prefixItems")
        return generated

    def function_before_schema(self, schema: core_schema.BeforeValidatorFunctionSchema) -> JsonSchemaValue:
        """Some keys take a single word in place of a list of one."""
        generated, before = super().function_before_schema(schema), schema["function"]
        if generated.get("type") == "array" and before["type"] == "no-info" and before["function"]("a") == ["a"]:
            return {"anyOf": [generated, generated["items"]]}
        return generated

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _schema(model: type[BaseModel]) -> Json:
    schema = model.model_json_schema(schema_generator=_Draft7)
    definitions = schema.pop("$defs", {})

    def inline(node: Any) -> Any:
        if isinstance(node, list):
            return [inline(item) for item in node]
        if not isinstance(node, dict):
            return node
        target = definitions[node["$ref"].rpartition("/")[2]] if "$ref" in node else {}
        merged = {key: inline(value) for key, value in {**target, **node}.items() if key != "$ref"}
        if merged.get("format") == "path":  # pydantic's own, which strict validators refuse
            del merged["format"]
        return merged

    return dict(inline(schema))


def _payload(model: type[BaseModel]) -> Json:
    schema = _schema(model)
    for key, field in schema["properties"].items():
        if "default" in field and issubclass(model, Message):  # always sent, so a reader may rely on it
            del field["default"]
            schema["required"].append(key)
        bases = [base for base in model.__mro__ if issubclass(base, BaseModel) and key in base.model_fields]
        if description := next(filter(None, (base.model_fields[key].description for base in bases)), None):
            field["description"] = description  # a key that a model makes required loses its own
    return schema


def _topics() -> dict[str, tuple[str, type[BaseModel]]]:
    return {
        **{leaf: (f"{{source}}/{leaf}", model) for leaf, model in ESTIMATES.items()},
        **{leaf: (f"{leaf}/{{sensor}}", model) for leaf, model in OF_SENSOR.items()},
        **{leaf: (leaf, model) for leaf, model in OF_RIG.items()},
        **{f"input_{leaf}": (f"input/{leaf}", model) for leaf, model in INPUTS.items()},
    }


def _asyncapi() -> Json:
    channels, operations = {}, {}
    for name, (topic, model) in _topics().items():
        address = f"gaitstream/{{rig}}/{topic}"
        channels[name] = {
            "address": address,
            "parameters": {key: {"description": text} for key, text in PARAMETERS.items() if f"{{{key}}}" in address},
            "messages": {name: {"summary": model.__doc__, "payload": {"$ref": f"./{name}.json"}}},
        }
        operations[name] = {
            "action": "receive" if name.startswith("input_") else "send",
            "channel": {"$ref": f"#/channels/{name}"},
            "bindings": {"mqtt": {"qos": int(name in (*RETAINED, "heartbeat")), "retain": name in RETAINED}},
        }
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "gaitstream", "version": version("gaitstream"), "description": DESCRIPTION},
        "defaultContentType": "application/json",
        "servers": {"embedded": {"host": "127.0.0.1:1883", "protocol": "mqtt", "protocolVersion": "3.1.1"}},
        "channels": channels,
        "operations": operations,
    }


def _tables(key: str, choices: dict[str, Json], *, closed: bool) -> Json:
    """Named tables whose keys depend on the value of `key`."""
    cases = []
    for name, schema in choices.items():
        schema["properties"][key] = {}
        cases.append({"if": {"properties": {key: {"const": name}}, "required": [key]}, "then": schema})
    value = {"enum": list(choices)} if closed else {"type": "string", "examples": list(choices)}
    table = {"type": "object", "required": [key], "properties": {key: value}, "allOf": cases}
    return {"type": "object", "additionalProperties": table}


def _rig() -> Json:
    common, methods = _schema(EstimatorKeys), {name: _schema(method.settings) for name, method in METHODS.items()}
    for schema in methods.values():
        schema["properties"] |= common["properties"]
        schema["required"] = [*common["required"], *schema.get("required", [])]
    drivers = {name: _schema(load_driver(name).settings_type) for name in driver_names()}
    rig: Json = _schema(RigKeys) | {
        "title": "gaitstream rig",
        "description": "Sensors, methods and outputs of one run.",
    }
    rig["properties"]["sensors"] = _tables("driver", drivers, closed=False)
    rig["properties"]["estimators"] = _tables("method", methods, closed=True)
    rig["required"].append("sensors")
    return rig


def documents() -> dict[str, str]:
    """Each file's text, by name."""
    schemas = {name: _payload(model) for name, (_, model) in _topics().items()} | {"rig": _rig()}
    files = {name: {"$schema": DIALECT, **schema} for name, schema in schemas.items()} | {"asyncapi": _asyncapi()}
    return {f"{name}.json": json.dumps(file, indent=1, ensure_ascii=False) + "\n" for name, file in files.items()}


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    for file_name, text in documents().items():
        (folder / file_name).write_text(text, encoding="utf-8")
