"""Small files in other programs' layouts, for the tests and the fuzzer. Each holds COUNTS at 5 Hz."""

import io
import struct
import zipfile
from itertools import pairwise

import numpy as np

COUNTS = [-700 + 37 * (i % 7) + (3_000_000 if 20 <= i < 23 else 0) for i in range(60)]
TIME_S = np.arange(len(COUNTS)) / 5


def _second_differences(counts):
    data, level, slope = b"", 0, 0
    for count in counts:
        if abs(change := count - level - slope) < 0x7FFF:
            data, slope = data + struct.pack(">h", change), count - level
        else:
            data, slope = data + b"\x7f\xff" + count.to_bytes(6, signed=True), 0
        level = count
    return data + bytes(2)


def _differences(counts):
    words = [
        struct.pack(">h", new - old) if abs(new - old) < 0x8000 else b"\x80\x00" + struct.pack(">i", new)
        for old, new in pairwise([0, *counts])
    ]
    blocks = [words[at : at + 25] for at in range(0, len(words), 25)]
    return b"".join(bytes([0x10, len(block)]) + b"".join(block) for block in blocks) + bytes(2)


def chemstation(version, counts=COUNTS, name="Tank 7"):
    """Half a picoampere for each count."""
    wide = len(version) == 3
    header = bytearray(0x1800 if wide else 0x400)
    header[: 1 + len(version)] = bytes([len(version)]) + version.encode()
    offsets = (0x35A, 0x957, 0x104C, 0x1075) if wide else (0x18, 0xB2, 0x244, 0x254)
    for offset, words in zip(offsets, (name, "25 Mar 24  02:10 pm", "pA", "FID1A, Front Signal"), strict=True):
        encoded = words.encode("utf-16-le" if wide else "gb18030")
        header[offset : offset + 1 + len(encoded)] = bytes([len(encoded) // (1 + wide)]) + encoded
    struct.pack_into(">i", header, 0x108, len(header) // 512 + 1)
    struct.pack_into(">ii" if version.endswith("30") else ">ff", header, 0x11A, 0, 200 * (len(counts) - 1))
    struct.pack_into(">d", header, 0x127C if wide else 0x284, 0.5)
    if version == "179":
        return bytes(header) + np.array(counts, "<f8").tobytes()
    return bytes(header) + (_differences if version.endswith("30") else _second_differences)(counts)


PEAKSIMPLE = (
    "<TYPE>=CHROM\n<DESCRIPTION>=FID\n<SAMPLE>=Tank 7\n<DATE>= 3- 5-2024\n<TIME>=14:10: 0\n<RATE>=5Hz\n<SIZE>=60\n"
    + "".join(f"{count},{count + 9}\r\r\n" for count in COUNTS)
    + "<IPOINT>=1,20,5\n"
).encode()


def ezchrom(delimiter="\t"):
    """Two channels, the second at half the rate."""
    rows = [
        ("Version:", "3"), ("Maxchannels:", "2"), ("Sample ID:", "Tank 7"),
        ("Acquisition Date and Time:", "3/25/2024 2:10:00 PM"), ("Sampling Rate:", "5.000000", "2.500000", "Hz"),
        ("Total Data Points:", "60", "30", "Pts."), ("X Axis Title:", "Minutes", "Minutes"),
        ("Y Axis Title:", "mVolts", "uVolts"), ("X Axis Multiplier:", "0.016667", "0.016667"),
        ("Y Axis Multiplier:", "0.001", "1.000000"), *((str(count),) for count in COUNTS + COUNTS[::2]),
    ]  # fmt: skip
    return "".join(delimiter.join(row) + "\r\n" for row in rows).encode()


def stacked(second_sample="Tank 7"):
    def signal(sample, name, factor):
        return (
            f'"Path","File","Date Acquired","Sample","Misc"\n"C:\\d","a.D","25 Mar 2024  14:10","{sample}"," "\n'
            f'"Signal: a.D\\{name}.ch"\n'
        ) + "".join(f"{at_s / 60:.6f},{factor * count}\n" for at_s, count in zip(TIME_S, COUNTS, strict=True))

    return (signal("Tank 7", "FID1A", 1) + signal(second_sample, "TCD2B", 2)).encode()


def workbook_parts(clock=False):
    """The trace is on the second sheet, from B3. With `clock`, its times are dates from 2024-03-25 14:10."""
    times = [f' s="1"><v>{45376 + (51000 + at_s) / 86400}' if clock else f"><v>{at_s}" for at_s in TIME_S]
    rows = "".join(
        f'<row r="{row}"><c r="B{row}"{time}</v></c><c r="C{row}"><f>1+1</f><v>{count}</v></c></row>'
        for row, (time, count) in enumerate(zip(times, COUNTS, strict=True), 4)
    )
    return {
        "xl/workbook.xml": '<workbook xmlns:r="r"><sheets><sheet name="Notes" r:id="a"/><sheet name="Run" r:id="b"/>'
        "</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": '<Relationships><Relationship Id="a" Target="worksheets/sheet1.xml"/>'
        '<Relationship Id="b" Target="/xl/worksheets/sheet2.xml"/></Relationships>',
        "xl/styles.xml": '<styleSheet><numFmt numFmtId="164" formatCode="hh:mm:ss.0"/><cellStyleXfs><xf numFmtId="22"/>'
        '</cellStyleXfs><cellXfs><xf numFmtId="0"/><xf numFmtId="164"/></cellXfs></styleSheet>',
        "xl/sharedStrings.xml": "<sst><si><t>Проба</t></si><si><r><t>Tank </t></r><r><t>7</t></r></si>"
        "<si><t>Время, с</t></si></sst>",
        "xl/worksheets/sheet1.xml": "<worksheet><sheetData/></worksheet>",
        "xl/worksheets/sheet2.xml": '<worksheet><sheetData><row><c t="s"><v>0</v></c><c t="s"><v>1</v></c></row>'
        '<row r="3"><c r="B3" t="s"><v>2</v></c><c t="inlineStr"><is><t>FID (mV)</t></is></c></row>'
        f"{rows}</sheetData></worksheet>",
    }


def zipped(parts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for path, content in parts.items():
            archive.writestr(path, content)
    return buffer.getvalue()
