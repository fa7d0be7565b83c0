from snowshed_cli.main import main

main()
