"""Finds the changes to an OpenAPI document that could break a program written for the old one."""

_FLOORS = ("minimum", "exclusiveMinimum", "minLength", "minItems")
_CEILINGS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")


def breaks(old, new):
    compare = _Comparison(old, new)
    for path, methods in old["paths"].items():
        for method, was in methods.items():
            if (now := new["paths"].get(path, {}).get(method)) is None:
                yield f"{method} {path} is gone"
            else:
                yield from (f"{method} {path}: {each}" for each in compare.operation(was, now))


def _resolved(node, document):
    while "$ref" in node:
        *_, group, name = node["$ref"].split("/")
        node = document["components"][group][name]
    return node


def _choices(schema, document):
    schema = _resolved(schema, document)
    options = schema.get("anyOf") or schema.get("oneOf")
    return (
        [each for option in options for each in _choices(option, document)] if options else [schema]
    )


class _Comparison:
    def __init__(self, old, new):
        self._old, self._new = old, new

    def operation(self, was, now):
        if {} in was.get("security", [{}]) and {} not in now.get("security", [{}]):
            yield "needs a key"
        yield from self.schema(
            self._parameters(was), self._parameters(now), "parameters", sent=True
        )
        bodies = (each.get("requestBody", {}) for each in (was, now))
        yield from self._content(*bodies, "body", sent=True)
        for status, answer in was["responses"].items():
            later = _resolved(now["responses"].get(status, {}), self._new)
            if not later:
                yield f"{status} is gone"
            yield from self._content(_resolved(answer, self._old), later, status, sent=False)

    @staticmethod
    def _parameters(operation):
        given = operation.get("parameters", [])
        return {
            "properties": {each["name"]: each["schema"] for each in given},
            "required": [each["name"] for each in given if each.get("required")],
        }

    def _content(self, was, now, place, sent):
        for media, content in was.get("content", {}).items():
            if media not in now.get("content", {}):
                yield f"{place} {media} is gone"
            else:
                schemas = (each.get("schema", {}) for each in (content, now["content"][media]))
                yield from self.schema(*schemas, place, sent)

    def schema(self, was, now, place, sent):
        """What was sent must still be taken, and what is answered must have been possible."""
        olds, news = _choices(was, self._old), _choices(now, self._new)
        for each in olds if sent else news:
            pairs = [(each, other) for other in news] if sent else [(other, each) for other in olds]
            yield from min((list(self._single(*pair, place, sent)) for pair in pairs), key=len)

    def _single(self, was, now, place, sent):
        widened = (was.get("type"), now.get("type")) == (
            ("integer", "number") if sent else ("number", "integer")
        )
        if (was.get("type") != now.get("type") and not widened) or was.get("const") != now.get(
            "const"
        ):
            yield f"{place} has another type"
        if "enum" in now and (lost := set(was.get("enum", ["any text"])) - set(now["enum"])):
            yield f"{place} lost {sorted(lost)}"
        required = [set(each.get("required", [])) for each in (was, now)]
        if changed := (required[1] - required[0] if sent else required[0] - required[1]):
            yield f"{place} changed whether {sorted(changed)} is required"
        if sent:
            tighter = [key for key in _FLOORS if key in now and now[key] > was.get(key, -1e300)]
            tighter += [key for key in _CEILINGS if key in now and now[key] < was.get(key, 1e300)]
            tighter += [key for key in ("pattern",) if key in now and now[key] != was.get(key)]
            tighter += [key for key in ("default",) if key in was and now.get(key) != was[key]]
            yield from (f"{place} has another {key}" for key in tighter)
        for name, child in was.get("properties", {}).items():
            if name in now.get("properties", {}):
                yield from self.schema(child, now["properties"][name], f"{place}.{name}", sent)
            else:
                yield f"{place}.{name} is gone"
        for key in ("items", "additionalProperties"):
            if isinstance(was.get(key), dict) and isinstance(now.get(key), dict):
                yield from self.schema(was[key], now[key], f"{place}[]", sent)
