from gbirr.cli import main

main()
