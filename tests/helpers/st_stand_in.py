"""Stands in for matiec and STruC++, which CI does not have.

It turns the little Structured Text that the plc target writes into C++, with the names that those
compilers give. So it runs the text's logic and its inline C. It cannot show that they accept it.
"""

import re

TYPES = {"LREAL": "double", "DINT": "int32_t", "BOOL": "bool"}
PRELUDE = """
#include <math.h>
#include <stdint.h>
#include "gmpc_plc.h"
#define TRUE true
#define FALSE false
#define SIN sin
#define BOOL_TO_DINT int32_t
#define GetFbVar(name) name
#define SetFbVar(name, value) name = value
#define GMPC_PLC_SCAN(memory, inputs, outputs) gmpc_plc_scan( \\
    (gmpc_plc_memory *)&memory, (gmpc_plc_inputs *)&inputs, (gmpc_plc_outputs *)&outputs)
"""
FOR_THE_CHECK = """
static GMPC_EXAMPLE PROGRAM;
#define VALUE(variable) variable
#define START()
#define SCAN(count) PROGRAM()
"""
INLINE_C = re.compile(r"^(?:\{\{|\{external)\n(.*?)^\}\}?\n", re.DOTALL | re.MULTILINE)


def to_cpp(text, element_bytes=8):
    """A header for the export's check.c. An array's elements take `element_bytes` each."""
    inline = INLINE_C.findall(text)
    text = re.sub(r"\(\*.*?\*\)", "", INLINE_C.sub("INLINE;\n", text), flags=re.DOTALL).upper()
    text = re.sub(r"GMPC_PLC_(INPUTS|OUTPUTS|MEMORY)", r"GMPC_BLOCK_\1", text)
    units = re.findall(r"^(TYPE|FUNCTION_BLOCK|PROGRAM) (\w+)(.*?)^END_\1", text, re.S | re.M)
    code = PRELUDE
    for _, name, unit in units:
        declarations, body = re.fullmatch(r"(.*END_(?:VAR|STRUCT;?))(.*)", unit, re.S).groups()
        members = _members(declarations, element_bytes // 8)
        code += f"struct {name} {{\n{members}\nvoid operator()() {{{_statements(body)}}}\n}};\n"
    for part in inline:
        code = code.replace("INLINE;", f"{{\n{part}}}", 1)
    (period_ms,) = re.findall(r"INTERVAL := T#([\d.]+)MS", text)
    return f"{code}{FOR_THE_CHECK}#define PERIOD_NS ({period_ms} * 1e6)\n"


def _members(text, width):
    pattern = r"(\w+) : (?:ARRAY\[0\.\.(\d+)\] OF )?(\w+)(?: := ([^;]+))?;"
    return "\n".join(
        f"{TYPES.get(kind, kind)} {name}{f'[{last} + 1][{width}]' if last else ''}{{{start}}};"
        for name, last, kind, start in re.findall(pattern, text)
    )


def _statements(text):
    def call(match):
        pairs = [pair.strip() for pair in match[2].split(",")]
        return "".join(f"{match[1]}.{pair};" for pair in pairs) + f"{match[1]}();"

    text = re.sub(r"^(\w+)\((.*?)\);", call, text, flags=re.DOTALL | re.MULTILINE)
    text = re.sub(r"(?<=\(|,) ?\w+ := ", "", text)
    words = {"END_IF;": "}", r"\bIF\b": "if (", "THEN": ") {", "ELSE": "} else {", r"\bOR\b": "||"}
    for word, meaning in {**words, " = ": " == ", ":=": "=", "<>": "!="}.items():
        text = re.sub(word, meaning, text)
    return text
