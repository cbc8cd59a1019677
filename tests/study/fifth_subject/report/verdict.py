def verdict(tables, sweeps, page):
    for name, table in sweeps.items():
        yield f"The sweep {name} reaches {table['van_t_hoff'].max() / 1e5:.1f} bar."
