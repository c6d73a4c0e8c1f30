"""Run each page's examples in an empty folder, and publish what they draw and write.

A link or an image may point to `output:PATH`, a file that the page's examples wrote. `plt.show()`
writes `plot1.svg`, `plot2.svg` and so on.
"""

import itertools
import logging
import os
import re
import sysconfig
import tempfile
from pathlib import Path, PurePosixPath

import matplotlib.pyplot as plt
from mkdocs.utils import get_relative_url, write_file

log = logging.getLogger("mkdocs.hooks.examples")

STYLE = {
    "axes.prop_cycle": plt.cycler(color=["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"]),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "figure.constrained_layout.use": True,
    "figure.figsize": (7, 3.6),
    "legend.frameon": False,
}

# What the commands say while they work depends on the machine, and is no part of their result.
PROGRESS = re.compile(r"(Compiling for this machine.*|Trials: [\d,]+ of [\d,]+.*)\n")

_HOME = Path.cwd()
_outputs = {}
_folder = None


def on_pre_build(config):
    _outputs.clear()
    plt.switch_backend("agg")
    plt.rcParams.update(STYLE)
    # The shell examples must run the commands of the environment that builds the site.
    os.environ["PATH"] = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]


def on_page_markdown(markdown, page, config, files):
    global _folder
    _folder = tempfile.TemporaryDirectory()
    os.chdir(_folder.name)
    numbers = itertools.count(1)

    def show():
        plt.savefig(f"plot{next(numbers)}.svg", dpi=150, bbox_inches="tight")
        plt.close("all")

    plt.show = show


def on_page_content(html, page, config, files):
    def publish(link):
        path = Path(link[2])
        if not path.is_file():
            log.warning("%s: no example wrote %s", page.file.src_uri, path)
            return link[0]
        url = str("outputs" / PurePosixPath(page.file.name, link[2]))
        _outputs[url] = path.read_bytes()
        return f'{link[1]}="{get_relative_url(url, page.url)}"'

    html = re.sub(r'(src|href)="output:([^"]+)"', publish, PROGRESS.sub("", html))
    os.chdir(_HOME)
    _folder.cleanup()
    return html


def on_build_error(error):
    os.chdir(_HOME)


def on_post_build(config):
    for url, content in _outputs.items():
        write_file(content, str(Path(config.site_dir, url)))
