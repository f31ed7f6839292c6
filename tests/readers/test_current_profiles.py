"""Current profiles: cyclers' exports, clocks, named columns, held values and long files.

The exports are made up. Their headings and forms are those of the sample files and readers of BEEP, PyProBE,
cellpy, ionworksdata, battery-data-toolkit and the Battery Data Format.
"""

import dataclasses
import json
import math
import sys

import pytest
from support import CELL_21700, run, small

import jellyroll

KEY = "electrical.current_profile"


@pytest.fixture
def read(tmp_path):
    def read(content, **keys):
        (tmp_path / "run.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        profile = small({KEY: {"file": str(tmp_path / "run.csv"), **keys}}).electrical.current_profile
        return [time - profile.time[0] for time in profile.time], list(profile.current)

    return read


# Each is a discharge at 4 A for 90 s, and then a charge at 2 A for 90 s.
EXPORTS = {
    "Arbin": "Data Point,Date Time,Test Time (s),Step Time (s),Current (A),Voltage (V),dV/dt (V/s)\n"
    '1,"\t09/20/2024 08:32:34.558",30,0,-4,3.5,\n2,"\t09/20/2024 08:34:04.558",120,90,-4,3.4,\n'
    '3,"\t09/20/2024 08:34:04.558",120,0,2,3.6,\n4,"\t09/20/2024 08:35:34.558",210,90,2,3.7,0',
    "Arbin without units": "Data_Point,Test_Time,DateTime,Step_Time,Current\n"
    "0,0,1498880750,0,-4\n1,90,1498880840,90,-4\n2,90,1498880840,0,2\n3,180,1498880930,90,2\n",
    "Maccor in minutes": "Today's Date 04/04/2016  Date of Test:\t03/31/2016\t Filename:\tC:\\a #20\\b.001\n"
    "Rec#\tStep\tTest (Min)\tStep (Min)\tAmp-hr\tAmps\tVolts\tState\tDPt Time\n"
    "1\t1\t0.0\t0.0\t0\t4\t3.3\tD\t03/31/2016 16:05:31\n2\t1\t1.5\t1.5\t0\t4\t3.3\tO\t03/31/2016 16:07:01\n"
    "3\t2\t1.5\t0.0\t0\t2\t3.3\tC\t03/31/2016 16:07:01\n4\t2\t3.0\t1.5\t0\t2\t3.3\tC\t03/31/2016 16:08:31\n",
    "Maccor with days": "Rec#\tTestTime\tStepTime\tmAmps\tState\t\n"
    "1\t  0d 23:59:0\t  0d 00:00:0\t4000\tD\t\n2\t  1d 00:00:30\t  0d 00:01:30\t4000\tD\t\n"
    "3\t  1d 00:00:30.0\t  0d 00:00:0\t2000\tC\t\n4\t  1d 00:02:0\t  0d 00:01:30\t2000\tC\t\n",
    "Maccor with colons": "Rec#,Test Time,Cycle Time,Current (A),MD,DPT\n1,:0:23:59:00,:0:00:00:00,4,D,\n"
    "2,:1:00:00:30,:0:00:01:30,4,D,\n3,:1:00:00:30,:0:00:00:00,2,C,\n4,:1:00:02:00,:0:00:01:30,2,C,\n",
    "Maccor whose dates show the unit": "Rec,TestTime,Current,DPT Time\n1,0,-4,23-Nov-23 12:59:00 PM\n"
    "2,1.5,-4,23-Nov-23 1:00:30 PM\n3,1.5,2,23-Nov-23 1:00:30 PM\n4,3,2,23-Nov-23 1:02:00 PM\n",
    "Maccor with thousands": "Rec#\tTest Time (sec)\tCurrent (A)\n"
    "1\t950.00\t-4.0\n2\t1,040.00\t-4.0\n3\t1,040.00\t2.0\n4\t1,130.00\t2.0\n",
    "BioLogic": (
        "EC-Lab ASCII FILE\nNb header lines : 8\n\t|I| = 9000.000 mA\nlim1_type    Time     |I|     Time\n"
        "rec1_type    Time     I\nrec1_value   10,000   1,000\n\n"
        "mode\tI Range\ttime/s\tcontrol/mA\t<I>/mA\tstep time/s\tTemperature/°C\t\n"
        "1\t41\t0,0E+000\t0\t-4,0E+003\t0\t20\n1\t41\t9,0E+001\t0\t-4,0E+003\t90\t20\n"
        "1\t41\t9,0E+001\t0\t2,0E+003\t0\t20\n1\t41\t1,8E+002\t0\t2,0E+003\t90\t20\n"
    ).encode("cp1252"),
    "BioLogic with dates": "Ns\ttime/s\tI/mA\n0\t11/20/2024 11:38:41.707\t-4000\n"
    "0\t11/20/2024 11:40:11.707\t-4000\n1\t11/20/2024 11:40:11.707\t2000\n1\t11/20/2024 11:41:41.707\t2000\n",
    "Basytec": "~Resultfile from Basytec Battery Test System\n~Start of Test: 19.06.2023 17:56:53\n~\n"
    "~Time[h]\tDataSet\tt-Step[h]\tt-Set[h]\tCommand\tI[A]\tT1[°C]\tState\n0\t1\t0\t0\tDischarge\t-4\t25\t3\n"
    "0.025\t2\t0.025\t0.025\tDischarge\t-4\t25\t2\n0.025\t3\t0\t0.025\tCharge\t2\t25\t3\n"
    "0.05\t4\t0.025\t0.05\tCharge\t2\t25\t2\n",
    "Basytec with spaces": "~Time[h] DataSet Command U[V] I[A]\n"
    "0 1 Discharge 3 -4\n0.025 2 Discharge 3 -4\n0.025 3 Charge 3 2\n0.05 4 Charge 3 2\n",
    "Novonix": "[Summary]\nCapacity (Ah): 5\n[Protocol]\n"
    + '{"LeftSideCondition":"step time","Current":"10"}\n' * 1200
    + "[Data]\nDate and Time,Step Type,Run Time (h),Step Time (h),Current (A)\n"
    "2025-07-19 15:26:20,2,0,0,-4\n2025-07-19 15:27:50,2,0.025,0.025,-4\n"
    "2025-07-19 15:27:50,1,0.025,0,2\n2025-07-19 15:29:20,1,0.05,0.025,2\n",
    "Neware in layers": "Cycle Index,Chg. Cap.(Ah),Chg. Time\n,Step Index,Step Type,Step Time,Capacity(Ah)\n"
    ",,DataPoint,Time,Total Time,Current(A)\n1,0.05,00:01:30,1,CC DChg,00:01:30,0.1,7,8\n"
    ",,1,00:00:00,99:59:00,-4\n,,2,00:01:30,100:00:30,-4\n,2,CC Chg,00:01:30,0.05,9\n"
    ",,3,00:00:00,100:00:30,2\n,,4,00:01:30,100:02:00,2\n",
    "Neware with a step's clock": "Status,Cur(mA),Relative Time(h:min:s.ms),Absolute Time\n"
    "CC_DChg,4000,0:00:00.000,2019/12/31 23:59:00\nCC_DChg,4000,0:01:30.000,2020/1/1 0:00:30\n"
    "CC_Chg,2000,0:00:00.000,2020/1/1 0:00:30\nCC_Chg,2000,0:01:30.000,2020/1/1 0:02:00\n",
    "Digatron": "\nMeasurement ID,585\nStart Time,11/7/2018 10:49:25 AM\n\0\n"
    "Time Stamp,Status,Prog Time,Step Time,Current,\n,,,,[A],\n"
    "11/27/2018 8:41:18 PM,DCH,25:19:08.386,00:00:00.000,-4,\n11/27/2018 8:41:19 PM,MSG,25:19:09.000,,,\n"
    "11/27/2018 8:42:48 PM,DCH,25:20:38.386,00:01:30.000,-4,\n"
    "11/27/2018 8:42:48 PM,CHA,25:20:38.386,00:00:00.000,2,\n"
    "11/27/2018 8:44:18 PM,CHA,25:22:08.386,00:01:30.000,2,\n",
    "Digatron with formats": "Step,Step Time,Prog Time,Current,\n[],[ss.xxx],[ss.xxx],[mA],\n"
    "1,0.000,0.000,-4000,\n1,90.000,90.000,-4000,\n2,0.000,90.000,2000,\n2,90.000,180.000,2000,\n",
    "Bitrode": 'Test Name,a\n\nExclude,"Total Time, (h:m:s)","Step time, (h:m:s)","Current, A",Mode\n'
    'No,="0:00:00.0",="0:00:00.0",-4,DCHG\nNo,="0:01:30.0",="0:01:30.0",-4,DCHG\n'
    'No,="0:01:30.0",="0:00:00.0",2,CHRG\nNo,="0:03:00.0",="0:01:30.0",2,CHRG\n',
    "Landt": "Record\tTestTime\tCurrent/mA\tState\n1\t0-23:59:00\t4000\tD_CC\n2\t1-00:00:30\t4000\tD_CC\n"
    "3\t1-00:00:30\t2000\tC_CC\n4\t1-00:02:00\t2000\tC_CC\n",
    "Gamry": "EXPLAIN\nTIME\tLABEL\t10:00:00\tTime\nCURVE\tTABLE\t4\n\tPt\tT\tVf\tIm\tOver\tTemp\n"
    "\t#\ts\tV vs. Ref.\tA\tbits\tdeg C\n\t0\t0\t3\t-4\t..a\t25\n\t1\t90\t3\t-4\t..a\t25\n"
    "\t2\t90\t3\t2\t..a\t25\n\t3\t180\t3\t2\t..a\t25\nEXPERIMENTABORTED\tTOGGLE\tT\tExperiment Aborted\n",
    "Repower": "Step ID,Step State,Relative Time(Sec),Current(A),\n1 : 1 Discharge(1--2): 0.1Ah,,,,\n"
    "1,Discharge,0,-4,\n1,Discharge,90,-4,\n1 : 2 Charge(3--4),,,,\n2,Charge,90,2,\n2,Charge,180,2,\n",
    "Battery Data Format": "Unix Time / s,Test Time / s,Current / A\n"
    "1e9,0,-4\n1e9,90,-4\n1e9,90,2\n1e9,180,2\n",
    "its other names": "test_time_millisecond,current_ampere\n0,-4\n9e4,-4\n9e4,2\n18e4,2\n",
    "PyBaMM": "Time [s],Time [h],Current [A],Step\n0,0,-4,0\n90,0.025,-4,0\n90.00000000000001,0.025,2,1\n"
    "180,0.05,2,1\n",
    "quoted rows": '"Run Time (h),Step Time (h),""Current (A)"""\n"0,0,-4"\n"0.025,0.025,-4"\n"0.025,0,2"\n'
    '"0.05,0.025,2"\n',
    "a decimal mark shown by the voltage": "Time\tVolts\tAmps\n0\t3,7\t-4,000\n90\t3,7\t-4,000\n"
    "90\t3,7\t2,000\n180\t3,7\t2,000\n",
    "dashes for units": "time,current\n[-],[-]\n0,-4\n90,-4\n90,2\n180,2\n",
    "a footer": "time,current\n0,-4\n90,-4\ntime,current\n90,2\n180,2\nEnd of test\n",
}


@pytest.mark.parametrize("content", EXPORTS.values(), ids=EXPORTS)
def test_an_export_is_read_as_it_comes(read, content):
    time, current = read(content)
    assert (time, current) == (pytest.approx([0, 90, 90, 180], abs=1e-9), [-4, -4, 2, 2])
    assert time[1] == time[2]


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("Time", ["23:59:00", "00:00:30", "00:02:00"]),
        ("Time", ["11:59:00 PM", "12:00:30 AM", "12:02:00 AM"]),
        ("Time", ["0:00:00:500", "0:01:30:500", "0:03:00:500"]),
        ("Time", ["00:00.0", "01:30.0", "03:00.0"]),
        ("Time (mm:ss)", ["0:00", "1:30", "3:00"]),
        ("Test Time", ["23:59:00", "1 day 0:00:30", "1.00:02:00"]),
        ("Timestamp", ["01/02/2025 23:59:00", "02/02/2025 00:00:30", "02/02/2025 00:02:00"]),
        ("Timestamp", ["02/01/2025 23:59:00", "02/02/2025 00:00:30", "02/02/2025 00:02:00"]),
        ("Timestamp", ["28.02.25 23:59:00", "01.03.25 00:00:30", "01.03.25 00:02:00"]),
        ("Timestamp", ["2025-03-30T01:59:00+01:00", "2025-03-30T03:00:30+02:00", "2025-03-30T01:02:00Z"]),
        ("Timestamp", ["1750000000000", "1750000090000", "1750000180000"]),
        ("Date_Time", ["45000.5", "45000.501041666667", "45000.502083333333"]),
        ("Date,Time", ["2025-01-31,23:59:00", "2025-02-01,00:00:30", "2025-02-01,00:02:00"]),
    ],
)
def test_a_clock_gives_seconds(read, heading, times):
    time, _ = read(f"{heading},Current\n" + "".join(f"{time},1\n" for time in times))
    assert time == pytest.approx([0, 90, 180], abs=1e-9)


def test_a_column_of_dates_counts_the_days_between_rows(read):
    assert read("Date;Time;Current\n13.01.2025;10:00:00;1\n15.01.2025;11:00:00;1\n")[0] == [0, 49 * 3600]


def test_step_clocks_time_rows_that_come_faster_than_the_dates_tick(read):
    rows = [
        "0,12:00:00,0",
        "0.4,12:00:00,0",
        "0,12:00:00,9",
        "0.3,12:00:00,9",
        "0,12:00:00,0",
        "2,12:00:02,0",
    ]
    time, _ = read("Step Time,Date,Current\n" + "\n".join(rows).replace("12:", "2025-01-01 12:"))
    assert time == pytest.approx([0, 0.4, 0.4, 0.7, 0.7, 2.7])


@pytest.mark.parametrize(
    ("header", "rows", "warning", "seconds"),
    [
        ("Program Duration#s,Current#A", ["0,1", "30000,1", "60000,1"], "is in ms", 60),
        (
            "Test Time (s),Current",
            ["0,1", "30,1", "0,1"],
            "goes back, so the time is taken from 'Timestamp'",
            60,
        ),
    ],
)
def test_the_dates_overrule_a_wrong_clock_with_a_warning(read, header, rows, warning, seconds):
    stamps = ["2025-06-06 09:10:00+00:00", "2025-06-06 09:10:30+00:00", "2025-06-06 09:11:00+00:00"]
    with pytest.warns(jellyroll.CaseWarning, match=warning):
        time, _ = read(f"Timestamp,{header}\n" + "\n".join(map("{},{}".format, stamps, rows)))
    assert time[-1] == seconds


@pytest.mark.parametrize(
    ("content", "keys", "words"),
    [
        (
            "A title\nRec,Test Time,Load,Volts\n1,0,1,3\n",
            {},
            ["no current column", "'Rec', 'Test Time', 'Load'"],
        ),
        ("Tick;Amps\n0;1\n", {}, ["no time column", "'Tick', 'Amps'", "time_column"]),
        ("time,current\n0,1\n5,1\n", {"time_column": "Zeit"}, ["no time column 'Zeit'", "'time', 'current'"]),
        ("Step Time,Current\n0,1\n60,1\n0,2\n", {}, ["line 4", "since the start of the test", "'Step Time'"]),
        ("Time,Rig time,Current\n0,0,1\n60,60,1\n0,60,2\n", {}, ["line 4", "'Rig time'", "time_column"]),
        (
            "Time,Step Time,I\n0:00:00,0,1\n14:00:00,1,1\n0:00:00,2,2\n0:10:00,3,2\n0:00:00,0,2\n",
            {},
            ["goes back"],
        ),
        ("Date,I\n01/02/2025 10:00:00,1\n01/04/2025 10:00:00,1\n", {}, ["the day or the month first"]),
        ("Time,I\n1:30,1\n2:30,1\n", {}, ["hours and minutes, or minutes and seconds", "time_unit"]),
        ("Time,I\n0:00:00,1\n0:01:xx,1\n", {}, ["line 3", "'0:01:xx'"]),
        ("~Time\tDataSet\tI\n0\t1\t1\n0.5\t2\t1\n", {}, ["hours or seconds", "time_unit"]),
        (
            "Time,Current (A),Current (mA)\n0,1,2\n5,1,2\n",
            {},
            ["could both be the current", "current_column"],
        ),
        ("Test Time,Run Time,I\n0,0,1\n5,9,1\n", {}, ["could both be the time", "time_column"]),
        (b"PK\x03\x04\x14\0\0\0\x08\0\n", {}, ["not a text file"]),
        ("time,current\n0,1\n5,1\n", {"hold": "maybe"}, ["hold", "true"]),
    ],
)
def test_a_refusal_names_the_cause_and_does_not_advise_sorting(read, content, keys, words):
    with pytest.raises(jellyroll.InputError) as refusal:
        read(content, **keys)
    assert all(word in str(refusal.value) for word in words), refusal.value
    assert "sort the" not in str(refusal.value)


def test_the_user_names_the_columns_and_their_units(read):
    content = "Time,Tick (min),Current,Shunt_mA,Probe\n0,0,9,500,1\n1,2,9,250,2\n"
    assert read(content, time_column="tick", current_column="Shunt_mA") == ([0, 120], [0.5, 0.25])
    assert read(content, time_unit="h", current_column="Probe", current_unit="kA") == ([0, 3600], [1e3, 2e3])


def test_a_held_current_lasts_until_the_next_row(read):
    held = ([0, 10, 20, 20, 50], [4, 4, 4, -1, -1])
    assert read("t,I\n0,4\n10,4\n20,7\n20,-1\n50,3\n", hold=True) == held
    case = small({KEY: {"time": [0, 10, 20, 50], "current": [4, 4, -1, 3]}})
    changed = case.with_values({f"{KEY}.hold": True})
    assert changed.to_dict()["electrical"]["current_profile"] == {"time": held[0], "current": held[1]}
    assert jellyroll.load_case(changed.to_dict()) == changed
    assert changed.with_values({f"{KEY}.hold": False}) == case


def test_the_keys_of_a_file_are_set_one_by_one_and_found_beside_the_case(command, tmp_path):
    (tmp_path / "cell").mkdir()
    (tmp_path / "cell/run.csv").write_text("t,I,Shunt\n0,4,1\n10,0,3\n40,0,3\n")
    (tmp_path / "cell/other.csv").write_text("t,Shunt\n0,2\n5,2\n")
    data = small().to_dict() | {"electrical": {"current_profile": {"file": "run.csv", "hold": True}}}
    (tmp_path / "cell/case.json").write_text(json.dumps(data))
    case = jellyroll.load_case("cell/case.json").with_values({f"{KEY}.current_column": "Shunt"})
    assert case.electrical.current_profile.current == (1, 1, 3, 3)
    other = case.with_values({f"{KEY}.file": "other.csv"})
    assert (other.duration, other.sources[-1]) == (5, (tmp_path / "cell/other.csv").resolve())
    assert small({f"{KEY}.file": "cell/run.csv", f"{KEY}.hold": "true"}).electrical.current is None
    status, _, err = command("solve", "cell/case.json", "--set", f"{KEY}.time_column=7")
    assert (status, "no time column '7'" in err) == (2, True)
    status, _, err = command("solve", CELL_21700, "--set", f"{KEY}={{file=run.csv}}")
    assert (status, "put text in quotes" in err) == (2, True)


@pytest.mark.parametrize("direction", [math.inf, -math.inf])
def test_times_that_differ_by_round_off_are_a_step(direction):
    nearly = [math.nextafter(0, direction), math.nextafter(math.nextafter(300, direction), direction)]
    current = [0, 1, 1, 2, 2, 3]
    case = small({KEY: {"time": [0, nearly[0], 300, nearly[1], 600, 600.000001], "current": current}})
    assert case == small({KEY: {"time": [0, 0, 300, 300, 600, 600.000001], "current": current}})
    assert len(set(case.electrical.current_profile.time)) == 4


def test_a_million_rows_of_an_export_are_read_in_little_memory(tmp_path):
    with (tmp_path / "long.txt").open("w") as file:
        file.write("Rec#\tTest (Sec)\tStep (Sec)\tAmps\tState\tDPt Time" + "\tVAR" * 10 + "\n")
        rest = "\t0.00000" * 10
        file.writelines(f"{n}\t{n}.5\t{n % 9}\t{n % 7}\tD\t11/02/2019 23:28:51{rest}\n" for n in range(10**6))
    script = (
        f"import jellyroll; case = jellyroll.load_case('21700').with_values({{'{KEY}': 'long.txt'}});"
        "peak = open('/proc/self/status').read().split('VmHWM:')[1].split()[0];"
        "print(case.duration, sum(case.electrical.current_profile.current), peak)"
    )
    duration, charge, kilobytes = run([sys.executable, "-c", script], cwd=tmp_path).stdout.split()
    assert (float(duration), float(charge)) == (999_999, -21 * (10**6 // 7))
    assert int(kilobytes) < 350_000


def test_changing_another_key_shares_the_rows():
    case = small({KEY: {"time": range(1000), "current": [1] * 1000}})
    for changed in (case.with_values({"thermal.outer": 5}), dataclasses.replace(case, name="a")):
        assert changed.electrical.current_profile is case.electrical.current_profile
