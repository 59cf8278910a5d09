def repaired(program):
    start = program.start({})
    built = start.copy()
    return start, built, program.run(built)
