"""Well-known episodes, each from the close before it began to the close at its worst."""

from datetime import date

EPISODES = {
    "black_monday_1987": (date(1987, 10, 13), date(1987, 10, 19)),
    "gulf_war_1990": (date(1990, 8, 1), date(1990, 10, 11)),
    "erm_1992": (date(1992, 9, 8), date(1992, 10, 5)),
    "bonds_1994": (date(1994, 2, 3), date(1994, 5, 9)),
    "asia_1997": (date(1997, 10, 7), date(1997, 10, 27)),
    "russia_ltcm_1998": (date(1998, 7, 17), date(1998, 10, 8)),
    "dotcom_2000": (date(2000, 3, 24), date(2002, 10, 9)),
    "september_11_2001": (date(2001, 9, 10), date(2001, 9, 21)),
    "financial_crisis_2008": (date(2007, 10, 9), date(2009, 3, 9)),
    "lehman_2008": (date(2008, 9, 12), date(2008, 10, 10)),
    "flash_crash_2010": (date(2010, 5, 3), date(2010, 5, 7)),
    "tohoku_2011": (date(2011, 3, 10), date(2011, 3, 15)),
    "euro_debt_2011": (date(2011, 7, 22), date(2011, 10, 3)),
    "taper_tantrum_2013": (date(2013, 5, 21), date(2013, 6, 24)),
    "swiss_franc_2015": (date(2015, 1, 14), date(2015, 1, 16)),
    "china_2015": (date(2015, 8, 10), date(2015, 8, 25)),
    "brexit_2016": (date(2016, 6, 23), date(2016, 6, 27)),
    "volatility_2018": (date(2018, 1, 26), date(2018, 2, 8)),
    "covid_2020": (date(2020, 2, 19), date(2020, 3, 23)),
    "ukraine_2022": (date(2022, 2, 23), date(2022, 3, 8)),
    "inflation_2022": (date(2022, 1, 3), date(2022, 10, 12)),
    "gilts_2022": (date(2022, 9, 22), date(2022, 9, 27)),
    "banks_2023": (date(2023, 3, 8), date(2023, 3, 17)),
    "yen_carry_2024": (date(2024, 7, 31), date(2024, 8, 5)),
    "tariffs_2025": (date(2025, 4, 2), date(2025, 4, 8)),
}
