"""The text of WFDB's rdsamp, which parts its columns by spaces and has one in a heading."""

from dataclasses import replace

from beatalign.core.io.tables.source import START, Source


def rewrite(source: Source) -> Source:
    if source.first.find("Elapsed time", 0, START) < 0:
        return source
    return replace(source, first=source.first.replace("Elapsed time", "time", 1))
