"""Stand-ins for other people's acados: decoy libraries, and a folder laid out as 0.6 is."""

from c_tools import run

from gmpc.generate.acados.install import HEADER_FOLDERS

DECOY_ANSWER = 4242
HEADER = "acados/ocp_nlp/ocp_nlp_common.h"
GENERATOR = "interfaces/acados_template/acados_template"


def build_library(path, code, *links):
    """With its file name as its soname."""
    source = path.with_name(f"{path.name}.c")
    source.write_text(code)
    flags = ("-shared", "-fPIC", f"-Wl,-soname,{path.name},--no-as-needed")
    run("gcc", *flags, source, *links, "-o", path)
    return path


def build_decoy(path, functions, *links):
    """Each function counts its call in `decoy_calls`, and returns DECOY_ANSWER."""
    code = (
        "static int calls;\n"
        "int decoy_calls(void) { return calls; }\n"
        f"static int answer(void) {{ calls++; return {DECOY_ANSWER}; }}\n"
    )
    code += "".join(f'int {name}(void) __attribute__((alias("answer")));\n' for name in functions)
    return build_library(path, code, *links)


def lay_out_0_6(folder):
    """It passes for a built acados, with DAQP, until its generator is run."""
    for part in (*HEADER_FOLDERS, "lib", "bin"):
        (folder / part).mkdir(parents=True)
    texts = {
        f"include/{HEADER}": "int with_solution_sens_wrt_params_adj;\n",
        f"{GENERATOR}/__init__.py": "raise SystemExit('this generator is a decoy')\n",
        "lib/link_libs.json": "{}",
        "lib/git_commit_hash": "0123abc",
        "bin/t_renderer": "#!/bin/sh\necho t_renderer 0.2.0\n",
        "LICENSE": "The terms of acados.\n",
        "external/daqp/LICENSE": "The terms of DAQP.\n",
        "external/osqp/LICENSE": "The terms of OSQP.\n",
    }
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    (folder / "bin/t_renderer").chmod(0o700)

    lib = folder / "lib"
    blasfeo = build_decoy(lib / "libblasfeo.so.0", ["blasfeo_dvecse"])
    (lib / "libblasfeo.so").symlink_to(blasfeo.name)
    hpipm = build_decoy(lib / "libhpipm.so", ["d_ocp_qp_ipm_solve"], blasfeo)
    daqp = build_decoy(lib / "libdaqp.so", ["daqp_solve"])
    build_decoy(lib / "libacados.so", ["ocp_nlp_solve"], daqp, hpipm, blasfeo)
    return folder
