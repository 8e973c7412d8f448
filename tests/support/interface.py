"""Lists all that a program can rely on, one line for each thing, as the running product gives it."""
import json
import pathlib
import re

from support.harness import SHOWLOCK


def keys(name, value):
    """The path and type of every value in a JSON document."""
    if isinstance(value, dict):
        return {line for key, item in value.items() for line in keys(f"{name}.{key}", item)}
    if isinstance(value, list):
        return {line for item in value for line in keys(f"{name}[]", item)}
    kind = {bool: " boolean", str: " string", int: " number", float: " number"}.get(type(value), "")
    return {f"json {name}"} | {f"json {name}{kind}"}


def flags(case):
    lines = set()
    for command in re.findall(r"(?m)^  (\w+)  ", case.showlock("help").stdout):
        text = case.showlock("help", command).stdout
        lines.add(f"command {command}")
        lines |= {f"flag {command} {flag} {form}".strip()
                  for flag, form in re.findall(r"(?m)^  (-[-\w]+) ?(\S*)", text)}
        if command == "ctl":
            lines |= {f"verb {verb}" for verb in re.findall(r"(?m)^  ([a-z]+) ", text)}
    return lines


def options(case):
    """Each option, each of its choices, and its default."""
    lines = set()
    for topic in "outputs", "inputs", "clocks", "group":
        kind = ""
        for entry in re.split(r"\n(?! {28})", case.showlock("help", topic).stdout):
            if topic != "group" and (title := re.match(r"([a-z][-\w]*): ", entry)):
                kind = f" {title[1]}"
                lines.add(f"{topic}{kind}")
            elif option := re.match(r"  (\w+)=(\S+)", entry):
                start = f"{topic}{kind} {option[1]}"
                choices = option[2].split("|") if re.fullmatch(r"[a-z\d|]+", option[2]) else []
                lines |= {start, *(f"{start} takes {choice}" for choice in choices)}
                if default := re.search(r"\(([^()\s]+)\)$", entry):
                    lines.add(f"{start} default {default[1]}")
    return lines


def symbols(case):
    library = pathlib.Path(SHOWLOCK).parent / "libshowlock.so.0"
    return {f"symbol {name}"
            for name in case.call("nm", "-D", "--defined-only", "-j", library).stdout.split()}


def reports(case, show):
    case.showlock("play", show, "--lead-in", 0, "--to", 0.1, "--stats", "stats.json",
                  "--out", "sacn:to=127.0.0.1:9")
    case.showlock("render", show, "--to", 0.5, "--pcap", "part.pcap")
    verdict = case.showlock("verify", show, "part.pcap", "--json", status=1).stdout
    return (keys("info", case.info(show)) | keys("verify", json.loads(verdict))
            | keys("stats", json.loads((case.folder / "stats.json").read_text())))


def api(service):
    lines = set()
    for path, methods in service.get("openapi.json")["paths"].items():
        for method, about in methods.items():
            lines.add(f"route {method} {path}")
            body = about.get("requestBody", {}).get("content", {}).get("application/json", {})
            lines |= {f"route {method} {path} takes {name}" for name in (
                *body.get("schema", {}).get("properties", {}),
                *(parameter.get("name") for parameter in about.get("parameters", [])))}
    for page in "status", "shows", "schedule", "log", "lateness", "view":
        lines |= keys(page, service.get(page))
    metrics = service.request("GET", "/metrics")[1].decode()
    return lines | {f"metric {about}" for about in re.findall(r"(?m)^# TYPE (.*)", metrics)}
