"""Calls the page's callbacks over HTTP, as its scripts do."""

import json


def _identity(text):
    return json.loads(text) if text.startswith("{") else text


def _reference(identity, name):
    """A wildcard stands for a list of components, which may be empty."""
    return [] if '["ALL"]' in identity else {"id": _identity(identity), "property": name}


def body(callback, values, fired=None):
    """The request for one entry of `_dash-dependencies`. `values` are by component id."""

    def given(parts):
        references = [_reference(part["id"], part["property"]) for part in parts]
        return [
            reference and reference | {"value": values.get(part["id"])}
            for reference, part in zip(references, parts, strict=True)
        ]

    names = [] if callback.get("no_output") else callback["output"].strip(".").split("...")
    outputs = [_reference(*name.rsplit(".", 1)) for name in names]
    first = callback["inputs"][0]
    return {
        "output": callback["output"],
        "outputs": outputs if callback["output"].startswith("..") or not outputs else outputs[0],
        "inputs": given(callback["inputs"]),
        "state": given(callback["state"]),
        "changedPropIds": [fired or f"{first['id']}.{first['property']}"],
    }


class Visitor:
    """`post(path, body)` returns the answer's JSON, and keeps this visitor's cookies."""

    def __init__(self, dependencies, post):
        self.callbacks = [each for each in dependencies if not each.get("clientside_function")]
        self.post = post

    def call(self, output, values, fired=None):
        callback = next(each for each in self.callbacks if f".{output}." in f".{each['output']}.")
        return self.post("_dash-update-component", body(callback, values, fired))

    def ask(self, request, window="w", status=None, fired="request.data"):
        values = {"request": request, "window": window, "analysis-status": status}
        return self.call("analysis-status", values, fired)["response"]

    def analyse(self, request, window="w"):
        """The job's last status."""
        status = self.ask(request, window)["analysis-status"]["data"]
        while status["state"] == "running":
            status = self.ask(request, window, status, "analysis-tick.data")["analysis-status"][
                "data"
            ]
        return status

    def draw(self, request):
        """The answer that holds the changes to the Analyse tab's figures."""
        callback = next(each for each in self.callbacks if each["inputs"][0]["id"] == "redraw")
        return self.post("_dash-update-component", body(callback, {"result": request}))

    def shifts_drawn(self, request):
        traces = self.draw(request)["sideUpdate"]["changes"]["data"]["figures"]["shifts"]["data"]
        return next(trace["x"] for trace in traces if trace["name"] == "each beat")
