from osmostudy.cli import main

main()
