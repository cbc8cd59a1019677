# A FilmTec SW30-2540, with its membrane fitted to measured runs. Only the area is the maker's: the
# length and the spacer are assumed, and so is sea water, as the source does not name its salt.
element: {area: 2.8 m^2, length: 0.9 m}
spacer: {thickness: 28 mil, porosity: 0.89, laws: guillen-hoek}
membrane: {measurements: measured_element.csv}
fluid: {solute: seawater, temperature: 25 °C}
operation: {flow_rate: 12 L/min, concentration: 35 g/L, pressure: 55 bar}
