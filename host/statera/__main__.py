from statera.cli.app import main

main()
