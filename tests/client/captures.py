"""Packet captures for the tests, and Wireshark as a decoder that is not ours."""

import json
import shutil
import struct
import subprocess

import pytest

needs_wireshark = pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")

LINK_HEADERS = {
    "ethernet": (1, bytes(12) + b"\x08\x00"),
    "vlan": (1, bytes(12) + b"\x81\x00\x00\x05\x08\x00"),
    "cooked": (113, bytes(14) + b"\x08\x00"),
    "cooked2": (276, b"\x08\x00" + bytes(18)),
    "loopback": (0, b"\x02\0\0\0"),
    "raw": (101, b""),
}


def write_pcap(path, datagrams, link="ethernet", fragment=1480, order="<"):
    """From pairs of a time and a payload. Fragments are written last first."""
    link_type, link_header = LINK_HEADERS[link]
    records = [struct.pack(f"{order}IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 2**18, link_type)]
    for number, (time, payload) in enumerate(datagrams):
        udp = struct.pack(">4H", 50000, 8600, 8 + len(payload), 0) + payload
        for offset in reversed(range(0, len(udp), fragment)):
            part = udp[offset : offset + fragment]
            flags = offset // 8 | 0x2000 * (offset + fragment < len(udp))
            ip = struct.pack(">BBHHHBBH", 0x45, 0, 20 + len(part), number % 2**16, flags, 1, 17, 0)
            packet = link_header + ip + bytes([127, 0, 0, 1] * 2) + part
            stamp = divmod(round(time * 1e6), 10**6)
            records.append(struct.pack(f"{order}4I", *stamp, len(packet), len(packet)) + packet)
    path.write_bytes(b"".join(records))
    return path


def wireshark_fields(path, *fields):
    """Each field's values over all the records of a capture, none of which may be malformed."""
    command = ["tshark", "-n", "-r", path, "-T", "json", "-e", "_ws.malformed"]
    command += [word for field in fields for word in ("-e", f"asterix.{field}")]
    packets = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    layers = [packet["_source"]["layers"] for packet in packets]
    assert not any("_ws.malformed" in layer for layer in layers)
    return [
        [
            int(value, 16) if value.startswith("0x") else float(value)
            for layer in layers
            for value in layer.get(f"asterix.{field}", ())
        ]
        for field in fields
    ]
