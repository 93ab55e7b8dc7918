from fracepi.cli import main

main(prog_name="fracepi")
