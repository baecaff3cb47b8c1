from routerace.harness.cli import main

main()
