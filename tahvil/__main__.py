from tahvil.cli import main

main()
