"""An author's picture, as a page holds it."""

import base64
import html
import io
import re

from PIL import Image, ImageOps

from trialcore.errors import InputError

_TALLEST = 1.25  # of the text's width, which leaves a page room for the caption
_PER_CENT = {"%": 1, "cm": 0.168, "in": 0.066, "px": 7.2, "": 7.2}  # of the text's width


def widest(data: bytes) -> int:
    """The largest percentage of the text's width at which it fits a page."""
    if b"<svg" in data[:4000]:
        tag = data[data.index(b"<svg") :].partition(b">")[0]
        box = re.search(rb"viewBox=.[-\d.]+[ ,]+[-\d.]+[ ,]+(\d[\d.]*)[ ,]+(\d[\d.]*)", tag)
        sizes = box.groups() if box else dict(re.findall(rb"\s(width|height)=.(\d[\d.]*)", tag))
        width, height = map(
            float, sizes if isinstance(sizes, tuple) else (sizes.get(k, 1) for k in (b"width", b"height"))
        )
    else:
        width, height = Image.open(io.BytesIO(data)).size
    return max(int(min(100 * _TALLEST * width / max(height, 1e-9), 100)), 1)


def picture_html(data: bytes, described: str, width: str) -> str:
    """``described`` is plain text. A span keeps the picture within its paragraph."""
    try:
        kind = "svg+xml" if b"<svg" in data[:4000] else ""
        if not kind:
            image = Image.open(io.BytesIO(data), formats=["PNG", "JPEG"])
            kind = "png" if image.format == "PNG" else "jpeg"
            if image.getexif().get(0x0112, 1) != 1:  # a camera's rotation, which not every Word heeds
                ImageOps.exif_transpose(image).save(upright := io.BytesIO(), kind, quality=95)
                data = upright.getvalue()
        most = widest(data)
    except (OSError, ValueError, Image.DecompressionBombError):
        raise InputError("a picture must be PNG, JPEG or SVG, and this is not readable as one") from None
    size = re.fullmatch(r"(\d+(?:\.\d+)?) *(%|px|cm|in|)", width or "0")
    if size is None:
        raise InputError(f"its width must be such as 60% or 400px; got '{width}'")
    share = min(round(float(size[1]) / _PER_CENT[size[2]]), most)
    if not share and most < 100:
        share = most
    source = f"data:image/{kind};base64,{base64.b64encode(data).decode()}"
    alt = html.escape(" ".join(described.split())).replace("|", "&#124;")
    style = f' style="width:{share}%"' if share else ""
    return f'<span><img src="{source}" alt="{alt}"{style}></span>'
