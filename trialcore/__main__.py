from trialcore.cli import main

main()
