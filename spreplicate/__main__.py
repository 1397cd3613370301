from spreplicate.cli.main import main

main()
