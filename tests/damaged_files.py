"""Small models in every form that atnx reads, damaged at random."""

import random
import re
from functools import cache
from io import BytesIO
from pathlib import Path

import numpy as np
import scipy.io
import web_samples as web

SAMPLES = ("folder", "workbook", "matrix", "cheddar", "matlab", "uncompressed matlab")
SAMPLES += ("list", "lone matrix", "nodes and ids", "scor", "pajek", "octave", "r")
_STORED = Path(__file__).parent / "io" / "format-1"
_JUNK = [
    *(b"", b",", b";", b"\n", b'"', b"\t", b" ", b"\x00", b"\xff\xfe", b"\xe4", b"NA", b"-1", b"0"),
    *(b"1e999", b"1e-320", b"9" * 30, b"1,5", b"=A1", b"true", b"[1]", b"guild", b"fish", b"prey"),
    *(b"detritus", b"nutrient", b"producer", b"attack", b"alga", b"inf", b"1979-05-27", b"{a=1}"),
]


def _matlab(compressed):
    fields = ["label", "type", "binit", "igr", "mbr", "age"]
    rows = [("alga", "Producer", 9.0, 1.0, [], []), ("cod0", "Fish", 1.0, [], 0.1, 0)]
    eats = np.array([[0, 0], [1.0, 0]])
    data = {"Guilds": np.array(rows, [(name, object) for name in fields]), "K": {"mean": 100.0}}
    data |= dict.fromkeys(["adjacencyMatrix", "y", "e", "B0", "d", "q"], eats)
    scipy.io.savemat(buffer := BytesIO(), {"Data": data}, do_compression=compressed)
    return buffer.getvalue()


@cache
def intact(sample):
    return {
        "folder": {path.name: path.read_bytes() for path in sorted(_STORED.glob("*.[ct][so]*"))},
        "workbook": {"lake.xlsx": _STORED.with_suffix(".xlsx").read_bytes()},
        "matlab": {"lake.mat": _matlab(True)},
        "uncompressed matlab": {"lake.mat": _matlab(False)},
        "matrix": {
            "guilds.csv": b"guild,kind,body_mass\nalga,producer,1e-4\nflea,consumer,1\ncod,fish,9",
            "diets.csv": b",alga,flea,cod\nalga,0,0,0\nflea,1,0,0\ncod,0.5,1,0\n",
        },
        "list": {
            "a.csv": web.listed(
                "pred,prey,pred mass (g),prey mass (g),diet,web", "{c},{r},{cg},{rg},{n},A"
            )
        },
        "lone matrix": {"a.csv": web.matrix()},
        "nodes and ids": {
            "taxa.csv": b"id,name,type,M (mg),N (1/m3)\n1,alga,plant,1,9\n2,flea,,9,5\n3,mud,,,",
            "edges.csv": b"from,to,weight\n1,2,3\n3,2,1\n",
        },
        "scor": {"a.txt": web.SCOR},
        "pajek": {"a.paj": web.PAJEK},
        "octave": {"lake.mat": web.octave_text()},
        "r": {
            "a.rda": web.r_file(
                {"fw": np.eye(2, k=1), "names": np.array(["algae", "flea"])}, ".rda"
            )
        },
        "cheddar": {
            "nodes.csv": b"node,category,M,N\nalga,producer,1,1e3\nflea,invertebrate,9,50\nmud,,,",
            "trophic.links.csv": b"resource,consumer,diet.fraction\nalga,flea,9\nmud,flea,1\n",
            "properties.csv": b"title,M.units,N.units\nPond,mg,m^-3\n",
        },
    }[sample]


def damaged(sample, seed):
    """Return a sample's files with one to three words or lines replaced, repeated or cut."""
    rng, files = random.Random(seed), dict(intact(sample))
    for _ in range(rng.randint(1, 3)):
        name = rng.choice(sorted(files))
        pieces = re.split(rng.choice([rb"([,= \n])", rb"(\n)", rb"(?s)(.)"]), files[name])
        at = rng.randrange(len(pieces))
        pieces[at : rng.choice([at, at + 1, at + 1, at + 1, None])] = [
            rng.choice([rng.choice(_JUNK), rng.choice(pieces)])
        ]
        files[name] = b"".join(pieces)
    return files
