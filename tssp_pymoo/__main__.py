from tssp_pymoo.cli import run

run()
