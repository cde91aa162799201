"""Text as people write it. Each case gives the rows that it must become, or the message."""

from math import inf

import pytest

import bayeslife as bl


def rows(data):
    return sorted(zip(data.lower, data.upper, data.count, data.entry, strict=True))


def units(*failures, right=()):
    return sorted([(t, t, 1, 0) for t in failures] + [(t, inf, 1, 0) for t in right])


def between(*limits):
    return sorted((*row, 1, 0)[:4] if len(row) == 2 else (*row, 0)[:4] for row in limits)


def lines(text):
    return text.replace(" / ", "\n")


USUAL = units(5, 12.5, right=[30])
ALL_FAILED = units(5, 12.5, 30)
LARGE = units(468, 1419, right=[2300])
INTERVALS = between((0, 5), (5, 9), (7, 7), (9, inf))
DAYS = units(31, right=[45])

UNDERSTOOD = [
    # Separators and lists
    ("time\tstatus / 5\t1 / 12.5\t1 / 30\t0", USUAL),
    ("time,\tstatus / 5,\t1 / 12.5,\t1 / 30,\t0", USUAL),
    ("time status / 5 1 / 12,5 1 / 30 0", USUAL),
    ("Time (h) Status / 5 F / 12.5 F / 30 S", USUAL),
    ("Time to failure   Unit status / 5    failed / 12.5   failed / 30   still running", USUAL),
    ("| time | status | / |---|:-:| / | 5 | F | / | 12.5 | F | / | 30 | S |", USUAL),
    ('"time" "status" / "1" 5 1 / "2" 12.5 1 / "3" 30 0', USUAL),
    ("   time  status / 0   5.0       1 / 1  12.5       1 / 2  30.0       0", USUAL),
    ("sep=; / time;status / 5;1 / 12,5;1 / 30;0", USUAL),
    ("time, h;status, F or S / 5;F / 12,5;F / 30;S", USUAL),
    ('"time,status" / "5,1" / "12.5,1" / "30,0"', USUAL),
    ("5, 12.5, 30*", USUAL),
    ("5,12.5,30+", USUAL),
    ("5 12.5 30 +", USUAL),
    ("5; 12,5; >30", USUAL),
    ("5 12,5 30+", USUAL),
    ("5\t12.5\t30+", USUAL),
    ("5, 12.5, / 30+", USUAL),
    ("Failure times / 5, 12.5 and 30+.", USUAL),
    ("Failures: 5, 12.5 / Suspensions: 30", USUAL),
    ("[5, 12.5, 30]", ALL_FAILED),
    ("c(5, 12.5, 30)", ALL_FAILED),
    ("100,200,300", units(100, 200, 300)),
    ("100 200 300", units(100, 200, 300)),
    ("5 12.5", units(5, 12.5)),
    ("time,5,12.5,30 / status,1,1,0", USUAL),
    ("time,status / 5,1", units(5)),
    ("time / 5", units(5)),
    ("1 / 2 / 3", units(1, 2, 3)),
    # Rows around the data
    ("# pumps / time,status / 5,1 / # moved to rig 2 / 12.5,1 /  / 30,0", USUAL),
    ("# time censored / 5 0 / 12.5 0 / 30 1", USUAL),
    ("#,time,status / 1,5,1 / 2,12.5,1 / 3,30,0", USUAL),
    ("id,time,status / #1,5,1 / #2,12.5,1 / #3,30,0", USUAL),
    ("Pump test, rig 4 / Date,2024-01-05 / Units,3 /  / time,status / 5,1 / 12.5,1 / 30,0", USUAL),
    ("Time unit,hours / Tested,3 / time,status / 5,1 / 12.5,1 / 30,0", USUAL),
    ("Life test 2024 / time / 5 / 12.5 / 30+", USUAL),
    ("Life test 2024 / Rig 4 / time / 5 / 12,5 / 30+", USUAL),
    ("Failure times of the pumps / 5,F / 12.5,F / 30,S", USUAL),
    ("Test,Result / time,status / (h),(-) / 5,1 / 12.5,1 / 30,0", USUAL),
    ("time,status / hours, / 5,1 / 12.5,1 / 30,0", USUAL),
    ("time,status, / 5,1, / 12.5,1, / 30,0, / ,,", USUAL),
    ('time,status,note / 5,1,"two\nlines" / 12.5,1,a 3" pipe / 30,0', USUAL),
    ("Life test / 5 F / 12.5 F / 30 S", USUAL),
    ("Exported: 2024-01-05 / Units: 3 / F 5 / F 12.5 / S 30", USUAL),
    ("Cells (Whitmore, 1983) / 5,F / 12.5,F / 30,S", USUAL),
    ("Time to failure of 3 cells / t state / 5 F / 12.5 F / 30 S", USUAL),
    ("Life test / Age [years] / 5 / 12.5 / 30+", USUAL),
    ("#  censored  Time (h) / 1  no  5 / 2  no  12.5 / 3  yes  30", USUAL),
    ("time,status / # time, censored / 5,1 / 12.5,1 / 30,0", USUAL),
    ("who,time,status / Max,5,1 / Ann,12.5,1 / Max,30,0", USUAL),
    # Columns
    (",time / 0,468 / 1,725 / 2,838", units(468, 725, 838)),
    (",time,status / 0,5,1 / 1,12.5,1 / 2,30,0", USUAL),
    (",time / 0,5 / 1,12.5 / 2,30", ALL_FAILED),
    ("time,status / a,5,1 / b,12.5,1 / c,30,0", USUAL),
    ("No,TimeToFailure_h,Event / 1,5,1 / 2,12.5,1 / 3,30,0", USUAL),
    ("n,time,status / 1,5,1 / 2,12.5,1 / 3,30,0", USUAL),
    ("Failure No,Running hours,Failed? / 1,5,yes / 2,12.5,Yes / 3,30,NO", USUAL),
    ("inst,time,status,age,sex / 3,5,2,74,1 / 3,12.5,2,68,2 / 1,30,1,56,1", USUAL),
    ("T,E / 5,1 / 12.5,1 / 30,0", USUAL),
    ("T (°C),hours,Frequency (Hz) / 85,5,50 / 85,12.5,50 / 85,30,50", ALL_FAILED),
    ("strength / 5 / 12.5 / 30", ALL_FAILED),
    ("Failures / 5 / 12.5 / 30", ALL_FAILED),
    ("time,xyz / 5,F / 12.5,F / 30,S", USUAL),
    ("1,5,F / 2,12.5,F / 3,30,S", USUAL),
    ("A1,5 / A2,12.5 / A3,30", ALL_FAILED),
    ("F 5 / F 12.5 / S 30", USUAL),
    ("time,status,date / 5,1,2024-01-02 / 12.5,1,2024-01-03 / 30,0,2024-01-09", USUAL),
    # Flags
    ("time,censored / 5,0 / 12.5,0 / 30,1", USUAL),
    ("time,is_censored / 5,F / 12.5,F / 30,T", USUAL),
    ("time,failed / 5,T / 12.5,T / 30,F", USUAL),
    ("time,uncensored / 5,1 / 12.5,1 / 30,0", USUAL),
    ("time,not censored / 5,1 / 12.5,1 / 30,0", USUAL),
    ("Failure time,Censored / 5,0 / 12.5,0 / 30,1", USUAL),
    ("time,suspended / 5, / 12.5, / 30,x", USUAL),
    ("time,cens / 5, / 12.5, / 30,+", USUAL),
    ("time,status / 5,1.0 / 12.5,1.0 / 30,0.0", USUAL),
    ("time,status / 5,1 / 12.5,1 / 30,1", ALL_FAILED),
    ("time,status / 5,F / 12.5,F / 30,F", ALL_FAILED),
    ("time,censored / 5,0 / 12.5,0 / 30,0", ALL_FAILED),
    ("time,status / 5,Failed. / 12.5,ＦＡＩＬＥＤ / 30,Right-censored", USUAL),
    ("time,status (1=censored) / 5,0 / 12.5,0 / 30,1", USUAL),
    ('time,"cens (0 = failed, 1 = censored)" / 5,0 / 12.5,0 / 30,1', USUAL),
    ("# status: 1 = censored / time,status / 5,0 / 12.5,0 / 30,1", USUAL),
    ("time,failed,censored / 5,1,0 / 12.5,1,0 / 30,0,1", USUAL),
    ("time,status / 5,left / 7,failed / 9,right", between((0, 5), (7, 7), (9, inf))),
    ("<5, 7, >9", between((0, 5), (7, 7), (9, inf))),
    # Numbers
    ("time / 5 / 12,5 / 30", ALL_FAILED),
    ("5 / 12,5 / 30", ALL_FAILED),
    ("time / 0,5 / 1,419", units(0.5, 1.419)),
    ("0,05 / 1,419", units(0.05, 1.419)),
    ("time / 1.419 / 2.300", units(1.419, 2.3)),
    ('time,status / 468,1 / "1,419",1 / "2,300",0', LARGE),
    ("time;status / 468;1 / 1.419,0;1 / 2.300;0", LARGE),
    ("time / 468 / 1\xa0419 / 2'300+", LARGE),
    ("time / 468 / 1 419 / 2 300+", LARGE),
    ("time;load / 1,419;0,5 / 2,300;0,75", units(1.419, 2.3)),
    ("time / 5 h / 12.5 h / 30 h+", USUAL),
    ("time / 468 / 1,42,300", units(468, 142_300)),
    ("time / 5E0 / 1,25e+01 / +30", ALL_FAILED),
    # Failures and suspensions apart, counts, removals and entry
    ("Failures,Suspensions / 5,30 / 12.5", USUAL),
    ("Suspensions;Failures / 30;5 / ;12,5", USUAL),
    ("Failure time,Censoring time / 5, / ,30 / 12.5,", USUAL),
    ("Failures Suspensions / 5 30 / 12.5", USUAL),
    ("Failures,Suspensions / 5, / 12.5, / 30,", ALL_FAILED),
    ("failed   censored / 5        30 /          40", units(5, right=[30, 40])),
    ("time,qty / 5,1000000000 / 7,2", between((5, 5, 10**9), (7, 7, 2))),
    ("# of units,time / 3,5 / 2,7", between((5, 5, 3), (7, 7, 2))),
    ("time,failures / 5,2 / 7,1", between((5, 5, 2), (7, 7, 1))),
    ("time,failures,suspensions / 5,2,0 / 7,1,4", between((5, 5, 2), (7, 7, 1), (7, inf, 4))),
    ("time,count,removed / 5,2,0 / 7,1,4", between((5, 5, 2), (7, 7, 1), (7, inf, 4))),
    ("i,x_i,R_i / 1,5,0 / 2,7,4", between((5, 5), (7, 7), (7, inf, 4))),
    ("entry,exit,event / 2,5,1 / 0,9,0", between((5, 5, 1, 2), (9, inf))),
    # Intervals
    ("lower,upper / 0,5 / 5,9 / 7,7 / 9,", INTERVALS),
    ("left,right / NA,5 / 5,9 / 7,7 / 9,Inf", INTERVALS),
    ("L,R / *,5 / 5,9 / 7,7 / 9,*", INTERVALS),
    ("From (h),To (h) / ,5 / 5,9 / 7,7 / 9,-", INTERVALS),
    ("lower,upper,status / 5,5,left / 5,9,interval / 7,,exact / 9,9,right", INTERVALS),
    ("Last Inspected,State F/S,State End Time / 0,F,5 / 5,F,9 / 7,F,7 / 9,S,9", INTERVALS),
    ("lower,upper,failures / 0,5,3 / 5,9,1", between((0, 5, 3), (5, 9, 1))),
    # Dates
    ("start,end,status / 2024-01-01,2024-02-01,F / 2024-02-01,2024-03-17,S", DAYS),
    ("Installed,Removed,Failed / 01/01/2024,01/02/2024,y / 01/02/2024,17/03/2024,n", DAYS),
    ("entry date,exit date,event / 1/1/24,2/1/24,1 / 2/1/24,3/17/24,0", DAYS),
    ("Start;Ende;Status / 01.01.2024;01.02.2024;F / 01.02.2024;17.03.2024;S", DAYS),
    ('start,end,status / 1 Jan 2024,01-Feb-24,F / "Feb 1, 2024",17 March 2024,S', DAYS),
    ("start date,end date,status / 45292,45323,F / 45323,45368,S", DAYS),
    ("start date,end date,status / 20240101,20240201,F / 20240201,20240317,S", DAYS),
    ("start end / 2024-01-01 06:00 2024-01-02 18:00", units(1.5)),
    ("Start time,End time / 2024-01-01T06:00+02:00,2024-01-01T16:00Z", units(0.5)),
]


@pytest.mark.parametrize(("text", "expected"), UNDERSTOOD)
def test_understood_without_options(text, expected):
    assert rows(bl.read(lines(text))) == expected


ANNOUNCED = [
    ("5,1 / 12.5,1 / 30,0", "no name.*failure_code=", USUAL),
    ("time,status / 5,1 / 12.5,1 / 30,0 / Total,2", "row 5.*Total", USUAL),
    ("id,time / a,5 / b,12.5 / c,30 / Mean,15.8 / Max,30", "rows 5 and 6", ALL_FAILED),
    ("id,time / a,5 / b,12.5 / Subtotal,17.5 / c,30", "row 4: totals", ALL_FAILED),
    ("5 / 12.5 / 30* / * still running", "row 4.*still running", USUAL),
    ("time,status / 5,1 / 12.5,1 / 30,0 / Exported by the rig,", "row 5", USUAL),
    ("time / 2 / 3 / 4 / 6 / 15", "Row 6.*sum", units(2, 3, 4, 6, 15)),
    ("time,status / 5,1 / #7,1 / 12.5,1 / 30,0", "row 3.*commented out", USUAL),
    ("time,status / 5,1 / 12.5,1 / time,status / 30,0", "row 4.*pooled", USUAL),
    ("time,xyz / 5,1 / 12.5,1 / 30,0", "'xyz'.*status=", ALL_FAILED),
    ("time,état / 5,panne / 12.5,panne / 30,marche", "'état'.*status=", ALL_FAILED),
    ("time,note / 5,leak / 12.5,crack / 30,was still running", "'note'", ALL_FAILED),
    ("time,failure mode / 5,leak / 12.5,crack / 30,", "'failure mode'", ALL_FAILED),
    ("time,taken / 5,0 / 12.5,3 / 30,7", "'taken'.*removed=", ALL_FAILED),
    ("time,repair time / 5,2 / 12.5,4 / 30,3", "'repair time'.*time=", ALL_FAILED),
    ("start,time,status / 2,5,1 / 2,12.5,1 / 0,30,0", "'start'.*entry=", USUAL),
    ("time,status / 5,0 / 7,0", "No unit failed", units(right=[5, 7])),
    ("Suspension times / 5 / 7", "No unit failed", units(right=[5, 7])),
    ("failure time,censoring time / 5,6 / 9,7", "two units", units(5, 9, right=[6, 7])),
    ("time,censored / 5, / 12.5, / 30,", "'censored', which is empty", ALL_FAILED),
    ("Failures,Suspensions / NaN,30 / 5,40 / 7,", "Row 2.*'NaN'", units(5, 7, right=[30, 40])),
    ("No,time,status / 1,5,F / 2,12.5,F / 3,30,S / 4,, / 5,,", "rows 5 and 6", USUAL),
    ("time,status / -,- / 5,1 / 12.5,1 / 30,0", "row 2", USUAL),
    ("time,status" + " / 5,1" * 5 + " / 7,2", "failure_code=1", units(7, right=[5] * 5)),
    ("time  note / 5  leak / 6 / 7 / 8 / 9 / 10", "'note'", units(5, 6, 7, 8, 9, 10)),
    ("about 4 / 5 / 12.5 / 30", "'about 4'", ALL_FAILED),
    ("2 3 4 5 6 / 7 8 9 10 11 / 12 13", "every cell", units(*range(2, 14))),
    ("time status load / 5 1 80 / 12.5 1 / 30 0 90", "Row 3: too few", USUAL),
]


@pytest.mark.parametrize(("text", "message", "expected"), ANNOUNCED)
def test_what_should_be_checked_is_a_warning_and_a_note(text, message, expected):
    with pytest.warns(bl.DataWarning, match=message) as caught:
        data = bl.read(lines(text))
    assert rows(data) == expected
    assert {str(warning.message) for warning in caught} <= set(data.notes)


SETTLED = [
    ("time,cens / 5,1 / 12.5,1 / 30,0", {"failure_code": 1}, USUAL),
    ("time,censor / 5,0 / 12.5,0 / 30,1", {"failure_code": "0"}, USUAL),
    ("time,cens / 5,0 / 12.5,0 / 30,0", {"failure_code": 0}, ALL_FAILED),
    ("time,flag / 5,no / 12.5,no / 30,yes", {"failure_code": False}, USUAL),
    ("time,status / 5,2 / 12.5,2 / 30,2", {"failure_code": 2}, ALL_FAILED),
    ("time,status / 5,1 / 12.5,2 / 30,0", {"failure_code": "1,2"}, USUAL),
    ("time,censored / 5,1 / 12.5,1 / 30,2", {"failure_code": 1}, USUAL),
    ("time,failed / 5,F / 12.5,F / 30,F", {"failure_code": "F"}, ALL_FAILED),
    ("time,status / 5,panne / 12.5,panne / 30,marche", {"failure_code": "panne"}, USUAL),
    ("time / 468 / 1,419 / 2,300+", {"decimal": "."}, LARGE),
    ("time / 468 / 1.419 / 2.300+", {"decimal": ","}, LARGE),
    ("time;status / 1.419;1 / 2.300;1", {"decimal": "."}, units(1.419, 2.3)),
    ('time,status / "1,419",1 / "2,300",1', {"decimal": ","}, units(1.419, 2.3)),
    ("time,status / 468,1 / 1.419,1 / 2.300,0", {"decimal": ","}, LARGE),
    ("1,419 / 2,300", {"decimal": "."}, units(1419, 2300)),
    ("1,419 / 2,300 / 3,512", {"separator": "comma"}, units(419, 300, 512)),
    ("468, 1,419, 2,300+", {"decimal": "."}, LARGE),
    ("12, 15,18, 20", {"decimal": ","}, units(12, 15.18, 20)),
    ("hours,cycles / 5,70 / 12.5,90 / 30,95", {"time": "HOURS"}, ALL_FAILED),
    ("time,time / 70,5 / 90,12.5 / 95,30", {"time": 2}, ALL_FAILED),
    ("0.5,0 / 0.7,4", {"time": "1", "removed": 2}, between((0.5, 0.5), (0.7, 0.7), (0.7, inf, 4))),
    ("5 6 7 / 8 9 10", {"time": "all"}, units(5, 6, 7, 8, 9, 10)),
    ("a,b / 5,30 / 12.5,", {"time": "a", "suspensions": "b"}, USUAL),
    ("start,stop / 2,5 / 0,9", {"lower": "start", "upper": "stop"}, between((2, 5), (0, 9))),
    ("start,stop / 2,5 / 0,9", {"start": "start", "end": "stop"}, units(3, 9)),
    ("start,end / 01/01/2024,01/02/2024", {"date_order": "dmy"}, units(31)),
    ("start,end / 01/01/2024,01/02/2024", {"date_order": "mdy"}, units(1)),
    ("start,end / 2024-01-01,2024-02-01 / 2024-02-01,", {"until": "2024-03-17"}, DAYS),
]


@pytest.mark.parametrize(("text", "options", "expected"), SETTLED)
def test_a_refusal_names_the_option_that_settles_it(text, options, expected):
    with pytest.raises(bl.DataError) as refusal:
        bl.read(lines(text))
    assert all(f"{option}=" in str(refusal.value) for option in options)
    assert rows(bl.read(lines(text), **options)) == expected


REFUSED = [
    ("time,status / 5,1 / abc,1 / 7,0", "Row 3, column 'time' holds 'abc'"),
    ("Title /  / # note / time,status / 5,1 / -2,1", "Row 6, column 'time' holds '-2'.*negative"),
    ('time,note / 5,"a\nb" / inf,c', "Row 4, column 'time' holds 'inf'.*finite"),
    ("time,status / NaN,1 / 7,0", "Row 2, column 'time' holds 'NaN'.*missing"),
    ("time,status / ,1 / 7,0 / ,1", "Row 2, column 'time' is empty.*row 4"),
    ("time,status / n/a,failed / 7,failed", "Row 2, column 'time' holds 'n/a'"),
    ("time,status / about 5,failed / 7,failed", "Row 2, column 'time' holds 'about 5'"),
    ("time,status / 7,failed / about 5,failed", "Row 3, column 'time' holds 'about 5'"),
    ("time / 5 / 7 / #N/A", "Row 4.*'#N/A'"),
    ("time / 5 / 7 / 1_0", "Row 4.*'1_0'"),
    ("time / 5 / 7 / 10³", "Row 4"),
    ("time / 5 h / 7 min", "Row 3.*unit"),
    ("time,unit / 5,h / 7,days", "Row 3.*unit"),
    ("time;id / 1,5;a / 2.5;b", "Row 3.*decimal="),
    ("NaN / 5 / 7", "Row 1.*'NaN'"),
    ("0.4o8 / 5 / 7", "Row 1.*'0.4o8'"),
    (",F / 5,F / 7,S", "Row 1, column 1 is empty"),
    ("A1,5 / A2,6 / A3,missing / A4,7", "Row 3.*'missing'"),
    ("Failures / 5 / 7 / Suspensions / 9", "Row 4.*'Suspensions'"),
    ("5, 7, x, 9", "item 3 holds 'x'"),
    ("5,7,,9", "item 3"),
    ("Life test / 0,2046 / 1,2836 / 1,3018", "one number or two"),
    ("950,1,050,2,300", "semicolons"),
    ("time,status / 5,1 / 7, / 9,0", "Row 3, column 'status' is empty"),
    ("time,status / 5,F / 7,Fialed / 9,S", "Row 3, column 'status' holds 'Fialed'"),
    ("time,status / 5, / 7,", "Row 2, column 'status' is empty"),
    ("time,status / 5+,F / 7,S", "Row 2.*contradicts"),
    ("time,failed,censored / 5,1,0 / 30,0,0", "Row 3.*contradicts.*status="),
    ("time,status / 468,1 / 1,419,1 / 2,300,0", "Row 3.*3 cells.*header has 2"),
    ("time,status / 0,468,1 / 1,419,1 / 2,300,0", "Row 2.*3 cells.*header has 2"),
    ("468,F / 725,F / 1,419,F", "Row 3.*3 cells"),
    ('time,note / 5,"open / 7,b / 9,c', "Row 2.*quote"),
    ("time,count / 5,1.5 / 7,2", "Row 2, column 'count' holds '1.5'.*whole"),
    ("time,count / 5,1e17 / 7,2", "Row 2.*limit"),
    ("time,removed / 5,-1 / 7,2", "Row 2, column 'removed' holds '-1'"),
    ("time,removed / 7,1 / 5,2", "Row 3, column 'time' holds '5'.*order"),
    ("time,entry / 5,6 / 7,0", "Row 2, column 'entry' holds '6'"),
    ("lower,upper / 5,4 / 7,9", "Row 2, column 'upper' holds '4'.*below"),
    ("lower,upper,count / ,,3 / 7,9,1", "Row 2.*at least one limit"),
    ("lower,upper,status / 5,7,right / 7,9,interval", "Row 2.*contradicts"),
    ("time,lower,upper / 5,4,6 / 8,7,9", "time=.*lower="),
    ("Failures (h),Suspensions (days) / 5,30 / 7,", "same unit"),
    ("start,end / 2024-02-01,2024-01-01", "Row 2, column 'end'.*earlier"),
    ("start,end / 2024-01-01,2024-02-30 / 2024-01-01,2024-02-01", "Row 2.*not a date"),
    ("start,end / 13/01/2024,01/20/2024", "Row 2.*date_order="),
    ("start,end,status / 2024-01-01,,F / 2024-01-01,2024-02-01,F", "Row 2.*needs an end"),
    ("time,status / ", "no rows"),
    ("\n\n", "no rows"),
    ('[{"time": 5},\n{"time": 7}]', "JSON"),
]


@pytest.mark.parametrize(("text", "message"), REFUSED)
def test_a_fault_is_refused_at_its_cell(text, message):
    with pytest.raises(bl.DataError, match=message):
        bl.read(lines(text).encode())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": "age"}, "time='age' matches no column.*'time' .1."),
        ({"time": 0}, "from 1"),
        ({"time": 1, "status": "time"}, "another option"),
        ({"lower": "time"}, "upper="),
        ({"failure_code": "F"}, "nowhere in column 'status'"),
        ({"status": "none", "failure_code": 1}, "no column holds flags"),
        ({"until": "2024-01-01"}, "start and end"),
        ({"sheet": 1}, "not a workbook"),
        ({"decimal": ";"}, "Unknown decimal"),
        ({"separator": "::"}, "Unknown separator"),
        ({"date_order": "day"}, "Unknown date_order"),
        ({"encoding": "klingon"}, "not known"),
    ],
)
def test_an_option_that_does_not_fit_is_refused(options, message):
    with pytest.raises(bl.DataError, match=message):
        bl.read(b"time,status\n5,1\n7,0\n", **options)


def test_other_codes_than_the_failure_code_are_announced():
    with pytest.warns(bl.DataWarning, match="'0' and '2' count as right censored"):
        data = bl.read("time,status\n5,1\n7,2\n9,0", failure_code=1)
    assert rows(data) == units(5, right=[7, 9])


def test_a_role_can_be_switched_off():
    data = bl.read("time,count,status\n5,3,1\n7,2,0", count="none", status="none")
    assert rows(data) == units(5, 7)


def test_until_can_be_a_column():
    text = "start,end,seen\n2024-01-01,2024-02-01,2024-05-01\n2024-02-01,,2024-03-17"
    assert rows(bl.read(text, until="seen")) == DAYS


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("time", ""),
        ("Life [h]", "h"),
        ("time_days", "days"),
        ("Thousands of Days", "thousands of days"),
        ("Time (1000 hours)", "1000 hours"),
        ("cycles to failure", "cycles"),
        ("time\n(min)", "min"),
    ],
)
def test_the_unit_comes_from_the_header(header, unit):
    assert bl.read(f"{header}\n5\n7").unit == unit


def test_the_notes_say_what_was_understood():
    assert set(bl.read("Rig A\nid,Life,censored\na,5,no\n\nb,7,yes").notes) == {
        "Skipped row 1: above the table ('Rig A').",
        "Skipped row 4: empty.",
        "Other columns: 'id'.",
        "Times are from column 'Life'.",
        "Status is from column 'censored': 'no' = failure; 'yes' = right censored.",
    }
