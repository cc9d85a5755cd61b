"""What must hold for any site that ecoepi writes. As a script, it checks a full run: site_checks.py DIR"""

import functools
import hashlib
import json
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit

from bs4 import BeautifulSoup

PAPERS = ("crowley_martin", "species_barrier", "prey_refuge", "sis_harvest")
LARGEST_SITE = 30e6  # bytes


def faults(site):
    """Dead links, anything loaded from a network, pictures with no alt text, and formulas left as source."""
    found = []
    read = functools.cache(lambda path: BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser"))
    ids = functools.cache(lambda path: {tag["id"] for tag in read(path).find_all(id=True)})
    for page in sorted(site.resolve().rglob("*.html")):
        for tag in read(page).find_all(["a", "img", "link", "script"]):
            url = urlsplit(address := tag.get("href") or tag.get("src") or "")
            target = (page.parent / unquote(url.path)).resolve() if url.path else page
            if url.scheme or url.netloc:
                if tag.name != "a" and url.scheme != "data":
                    found.append(f"{page.name} loads {address}")
            elif not target.is_file() or url.fragment and unquote(url.fragment) not in ids(target):
                found.append(f"{page.name} has a dead link to {address}")
            if tag.name == "img" and not tag.get("alt"):
                found.append(f"{page.name} has a picture with no alt text")
        found += [f"{page.name} cannot typeset {tag.text}" for tag in read(page).find_all(class_="bad-math")]
        for text in read(page).find_all(string=lambda text: text.count("$") > 1 or "\\" in text and len(text) > 1):
            if not text.find_parent(["pre", "code", "title", "script"]):
                found.append(f"{page.name} shows the source of {text}")
    return found


def wrong_hashes(site):
    files = json.loads((site / "manifest.json").read_text(encoding="utf-8"))["files"]
    return [name for name, hash in files.items() if hashlib.sha256((site / name).read_bytes()).hexdigest() != hash]


def missing_results(site):
    """A full run has the papers' 31 figures in three forms, their three tables, and each model as SBML."""
    wanted = [f"species_barrier/table{number}.csv" for number in (1, 2, 3)] + [f"{key}/{key}.xml" for key in PAPERS]
    figures = [path.relative_to(site) for key in PAPERS for path in (site / key).glob("fig[0-9][0-9].png")]
    wanted += [figure.with_suffix(suffix) for figure in figures for suffix in (".pdf", ".csv")]
    missing = [f"{name} is missing" for name in wanted if not (site / name).is_file()]
    return missing + [f"There are {len(figures)} numbered figures"] * (len(figures) != 31)


def excess_size(site):
    size = sum(path.stat().st_size for path in site.rglob("*") if path.is_file())
    return [f"The site takes {size / 1e6:.1f} MB, and the limit is {LARGEST_SITE / 1e6:.0f}"] * (size >= LARGEST_SITE)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    checks = faults, wrong_hashes, missing_results, excess_size
    sys.exit("\n".join(fault for check in checks for fault in check(folder)) or None)
