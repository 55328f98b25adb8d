"""Writers for formats whose libraries only read, made from the formats' descriptions."""

import struct

import numpy as np

_SECTOR, _SMALL, _SMALL_SECTOR = 512, 4096, 64
_END, _FREE, _TABLE = -2, -1, -3


def write_compound(path, streams):
    """A compound (OLE) file. The sectors of long streams are stored out of order, as after an edit."""
    sectors, table, small, small_table = [], [], bytearray(), []

    def store(content):
        pieces = [content[at : at + _SECTOR].ljust(_SECTOR, b"\0") for at in range(0, len(content), _SECTOR)]
        places = (len(sectors) + np.roll(np.arange(len(pieces)), 3)).tolist()
        sectors.extend(pieces)
        table.extend(pieces)
        for piece, place, following in zip(pieces, places, [*places[1:], _END], strict=False):
            sectors[place], table[place] = piece, following
        return places[0] if places else _END

    entries = {"": {"name": "Root Entry", "kind": 5}}
    for name, content in streams.items():
        parts = name.split("/")
        for depth, part in enumerate(parts, 1):
            place, parent = "/".join(parts[:depth]), entries["/".join(parts[: depth - 1])]
            if place not in entries:
                entries[place] = {"name": part, "kind": 1, "next": parent.get("child", _FREE)}
                parent["child"] = len(entries) - 1
        content = np.asarray(content).tobytes()
        if len(content) < _SMALL:
            start, count = len(small_table), -(-len(content) // _SMALL_SECTOR)
            small += content.ljust(count * _SMALL_SECTOR, b"\0")
            small_table += [*range(start + 1, start + count), _END]
        else:
            start = store(content)
        entries[name] |= {"kind": 2, "start": start, "size": len(content)}
    entries[""] |= {"start": store(bytes(small)), "size": len(small)}
    small_start = store(np.array(small_table, "<i4").tobytes())
    directory = store(b"".join(map(_directory_entry, entries.values())))

    count = len(table) // 127 + 1
    own = list(range(len(table), len(table) + count))
    table += [_TABLE] * count + [_FREE] * (127 * count - len(table))
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack("<16x5H6x", 62, 3, 0xFFFE, 9, 6)
    header += struct.pack(
        "<9i", 0, count, directory, 0, _SMALL, small_start, -(-len(small_table) // 128), _END, 0
    )
    header += np.array(own + [_FREE] * (109 - count), "<i4").tobytes()
    path.write_bytes(header + b"".join(sectors) + np.array(table, "<i4").tobytes())
    return path


def _directory_entry(entry):
    name = entry["name"].encode("utf-16-le")
    links = _FREE, entry.get("next", _FREE), entry.get("child", _FREE)
    place = entry.get("start", 0), entry.get("size", 0)
    return struct.pack("<64sHBB3i36xiQ", name, len(name) + 2, entry["kind"], 1, *links, *place)


def write_gatan(path, stack, scales, tags):
    """A .dm3 or .dm4 of 16-bit images. `scales` are (origin, scale, unit) for x, y and the stack's axis."""
    version = int(path.suffix[-1])
    size = {3: "I", 4: "Q"}[version]

    def group(members):
        named = members.items() if isinstance(members, dict) else [("", member) for member in members]
        return struct.pack(f">2B{size}", 0, 1, len(members)) + b"".join(tag(*pair) for pair in named)

    def tag(name, value):
        is_group = isinstance(value, dict | list)
        body = group(value) if is_group else leaf(value)
        length = struct.pack(">Q", len(body)) if version == 4 else b""
        return struct.pack(">BH", 20 if is_group else 21, len(name)) + name.encode() + length + body

    def leaf(value):
        if isinstance(value, str):
            value = np.frombuffer(value.encode("utf-16-le"), "<u2")
        if isinstance(value, np.ndarray):
            kind, content = (20, 4, value.size), value.astype("<u2").tobytes()
        else:
            kind, content = (
                ((3,), struct.pack("<i", value))
                if isinstance(value, int)
                else ((6,), struct.pack("<f", value))
            )
        return b"%%%%" + struct.pack(f">{len(kind) + 1}{size}", len(kind), *kind) + content

    dimensions = [dict(zip(("Origin", "Scale", "Units"), scale, strict=True)) for scale in scales]
    calibrations = {"Brightness": {"Origin": 0.0, "Scale": 1.0, "Units": ""}, "Dimension": dimensions}
    data = {
        "Calibrations": calibrations,
        "Data": stack,
        "DataType": 10,
        "Dimensions": list(stack.shape[::-1]),
    }
    body = group({"ImageList": [{"ImageData": data, "ImageTags": tags, "Name": "series"}]})
    path.write_bytes(struct.pack(f">I{size}I", version, len(body), 1) + body + bytes(8))
    return path
