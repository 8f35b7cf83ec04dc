"""The manual's page of settings: `python -m beatalign.core.report.reference > docs/settings.md`."""

from beatalign.core.report.flags import ANALYSE

_HEAD = """\
# Settings

<!-- Made by `python -m beatalign.core.report.reference` from the declarations in the code. -->

A setting has one name in Python, in a link and in a settings file. On the command line it is a flag
with hyphens, so `start_s` becomes `--start-s`. The first group belongs to `read_record`, and the
others to `analyse`. An optional setting that is left out is worked out from the record.
"""


def reference_page() -> str:
    lines = [_HEAD]
    for heading, options in ANALYSE.items():
        lines += [
            f"## {heading}\n",
            "| Name | On the page | Takes | Meaning |",
            "|---|---|---|---|",
        ]
        for option in options:
            values = option.values.replace("'", "").replace("{", "one of ").replace("}, ", "; ")
            lines.append(f"| `{option.name}` | {option.label} | {values} | {option.help} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    print(reference_page(), end="")
