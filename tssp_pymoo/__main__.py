from tssp_pymoo.cli import main

main()
