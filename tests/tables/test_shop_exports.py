"""One made-up shop in the layouts of several planning systems.

Axle, 100 a week in lots of 20: Saw 30 + 3 min a piece, then Mill 60 + 12.
Boss, 60 a week in lots of 30: Mill 45 + 6, then Saw 15 + 1.5.
"""

# ruff: noqa: E501

import csv
import io

import pytest

import tandemq as tq
from tandemq.files.write import write_sheets

SAW, MILL = (5 * 30 + 300 + 2 * 15 + 90) / 2400, (5 * 60 + 1200 + 2 * 45 + 360) / 4800
CENTRES = "Work centre,Machines,Hours per week\nSaw,1,40\nMill,2,40"
PARTS = "Part,Demand per week,Lot size\nAxle,100,20\nBoss,60,30"
BESIDE = {"Work centres": CENTRES, "Parts": PARTS}
# fmt: off
EXPORTS = {
    "SAP list": {
        "CA03": """Material;Plant;Group;Group Counter;Operation/Activity;Work Center;Control key;Operation short text;Base Quantity;Un.;Setup;Unit;Machine;Unit;Labor;Unit
Boss;1000;50000012;1;0020;Saw;PP01;Cut off;1.000;PC;15;MIN;25,000;H;0;MIN
Axle;1000;50000011;1;0010;Saw;PP01;Cut;100;PC;0,5;H;300;MIN;0;MIN
Axle;1000;50000011;1;0020;Mill;PP01;Mill;1;PC;1;H;12;MIN;6;MIN
Boss;1000;50000012;1;0010;Mill;PP01;Mill;10;PC;45;MIN;1;H;0;MIN""",
        "CR05": "Work Center;Description;No. of indiv. capacities;Capacity utilization;Hours per week\n"
        "Saw;Band saw;1;100;40\nMill;Mills;2;100;40",
        "Demand": "Material;Annual demand;Fixed lot size\nAxle;5200;20\nBoss;3120;30",
    },
    "SAP tables": {
        "PLPO": """MATNR,WERKS,PLNNR,PLNAL,VORNR,ARBPL,STEUS,LTXA1,BMSCH,MEINH,VGW01,VGE01,VGW02,VGE02
Axle,1000,501,01,0010,Saw,PP01,Cut,100,ST,30,MIN,5,STD
Axle,1000,501,01,0020,Mill,PP01,Mill,100,ST,1,STD,20,STD
Boss,1000,502,01,0010,Mill,PP01,Mill,1,ST,45,MIN,6,MIN
Boss,1000,502,01,0020,Saw,PP01,Cut,1,ST,15,MIN,90,S""",
        **BESIDE,
    },
    "SAP interface": {
        "Operations": """Product,Plant,ProductionRoutingGroup,ProductionRouting,Operation,OperationText,WorkCenter,OperationControlProfile,OperationReferenceQuantity,OperationUnit,StandardWorkQuantity1,StandardWorkQuantityUnit1,StandardWorkQuantity2,StandardWorkQuantityUnit2
Axle,1010,501,1,0010,Cut,Saw,YBP1,10,PC,30,MIN,30,MIN
Axle,1010,501,1,0020,Mill,Mill,YBP1,10,PC,1,H,2,H
Boss,1010,502,1,0010,Mill,Mill,YBP1,1,PC,45,MIN,6,MIN
Boss,1010,502,1,0020,Cut,Saw,YBP1,1,PC,15,MIN,1.5,MIN""",
        **BESIDE,
    },
    "SAP in German": {
        "Arbeitspläne": """Material;Vorgang;Arbeitsplatz;Kurztext Vorgang;Basismenge;Rüstzeit;Einheit;Maschinenzeit;Einheit
Axle;0010;Saw;Sägen;100;30;MIN;5;STD
Axle;0020;Mill;Fräsen;100;60;MIN;20;STD
Boss;0010;Mill;Fräsen;100;45;MIN;10;STD
Boss;0020;Saw;Sägen;100;15;MIN;2,5;STD""",
        "Arbeitsplätze": "Arbeitsplatz;Anzahl Maschinen;Stunden pro Woche\nSaw;1;40\nMill;2;40",
        "Bedarf": "Material;Jahresbedarf;Losgröße\nAxle;5200;20\nBoss;3120;30",
    },
    "Business Central": {
        "Routing Line": """Routing No.,Version Code,Operation No.,Next Operation No.,Previous Operation No.,Type,No.,Work Center No.,Description,Setup Time,Run Time,Wait Time,Move Time,Fixed Scrap Quantity,Lot Size,Scrap Factor %,Setup Time Unit of Meas. Code,Run Time Unit of Meas. Code,Wait Time Unit of Meas. Code,Move Time Unit of Meas. Code,Concurrent Capacities,Send-Ahead Quantity,Routing Link Code,Unit Cost per
R1,,10,20,,Work Center,Saw,Saw,Cut,30,30,0,0,0,10,0,MINUTES,MINUTES,MINUTES,MINUTES,1,0,100,1.2
R1,,20,,10,Work Center,Mill,Mill,Mill,1,0.2,0,0,0,1,0,HOURS,HOURS,MINUTES,MINUTES,1,0,,1.2
R2,,10,20,,Work Center,Mill,Mill,Mill,45,6,0,0,0,0,0,MINUTES,MINUTES,MINUTES,MINUTES,1,0,200,1.2
R2,,20,,10,Work Center,Saw,Saw,Cut,15,1.5,0,0,0,1,0,MINUTES,MINUTES,MINUTES,MINUTES,1,0,,1.2""",
        "Work Center": "No.,Name,Work Center Group Code,Direct Unit Cost,Unit of Measure Code,Capacity,Efficiency,Shop Calendar Code,Queue Time,Blocked,Hours per week\n"
        "Saw,Band saw,1,1.2,MINUTES,1,100,1,60,No,40\nMill,Mills,2,2,MINUTES,2,100,1,0,No,40",
        "Item": "No.,Description,Base Unit of Measure,Inventory,Unit Cost,Replenishment System,Routing No.,Production BOM No.,Lot Size,Demand per week\n"
        "Axle,An axle,PCS,12,3.5,Prod. Order,R1,B1,20,100\nBoss,A boss,PCS,0,2,Prod. Order,R2,B2,30,60\nBar,Bought,PCS,400,1,Purchase,,,0,",
    },
    "Dynamics 365 Supply Chain": {
        "Route operations": """ITEMNUMBER,ROUTEID,OPERATIONNUMBER,OPERATIONID,OPERATIONPRIORITY,NEXTROUTEOPERATIONNUMBER,COSTINGOPERATIONRESOURCEID,ROUTEGROUPID,SETUPTIME,PROCESSTIME,PROCESSQUANTITY,OPERATIONSTIMETOHOURCONVERSIONFACTOR,QUEUETIMEBEFORE,TRANSITTIME,LOADPERCENTAGE,RESOURCEQUANTITY,SCRAPPERCENTAGE,SETUPCOSTCATEGORYID
Axle,R1,10,Cut,Primary,20,Saw,Std,0.5,5,100,1,2,0,100,1,0,Set
Axle,R1,20,Mill,Primary,0,Mill,Std,1,0.2,1,1,0,0,100,1,0,Set
Boss,R2,10,Mill,Primary,20,Mill,Std,45,6,1,0.0166666666667,0,0,100,1,0,Set
Boss,R2,20,Cut,Primary,0,Saw,Std,0.25,0.25,10,1,0,0,100,1,0,Set""",
        **BESIDE,
    },
    "Odoo": {
        "mrp.bom": """Product,Reference,Quantity,BoM Type,Operations/Operation,Operations/Work Center,Operations/Duration Computation,Operations/Manual Duration
Axle,A,1.0,Manufacture this product,Cut,Saw,Set duration manually,3.75
,,,,Mill,Mill,Set duration manually,12.75
Boss,B,1.0,Manufacture this product,Mill,Mill,Set duration manually,6
,,,,Cut,Saw,Set duration manually,1.5""",
        "mrp.workcenter": "Work Center,Code,Working Hours,Time Efficiency,Capacity,OEE Target,Setup Time,Cleanup Time,Cost per hour,Machines\n"
        "Saw,S,Standard 40 hours/week,100.0,1.0,90.0,10,5,50,1\nMill,M,Standard 40 hours/week,100.0,1.0,90.0,30,15,80,2",
        "Demand": PARTS,
    },
    "Epicor": {
        "PartOpr": """Company,PartNum,RevisionNum,OprSeq,OpCode,ResourceGrpID,EstSetHours,ProdStandard,StdFormat,StdBasis,OpsPerPart,QtyPer,ProdCrewSize,SetUpCrewSize,Machines,SubContract,EstScrap,LaborEntryMethod
EPIC,Axle,A,10,CUT,Saw,0.5,20,PH,E,0,1,1,1,1,False,0,T
EPIC,Axle,A,20,MILL,Mill,1,20,HP,C,0,1,1,1,1,False,0,T
EPIC,Boss,B,10,MILL,Mill,0.75,6,MP,E,0,1,1,1,1,False,0,T
EPIC,Boss,B,20,CUT,Saw,0.25,0.75,HR,E,0,1,1,1,1,False,0,T""",
        **BESIDE,
    },
    "Infor SyteLine": {
        "Current Operations": """Item,Operation,WC,WC Description,Move Hours,Queue Hours,Setup Hours,Run-Hours Basis (Machine),Machine Hours per Piece,Labor Hours per Piece,Crew Size,Efficiency,Yield,Control Point
Axle,10,Saw,Band saw,0,4,0.5,Hours per Piece,0.05,0.05,1,100,100,1
Axle,20,Mill,Mills,0,8,0.5,Hours per Piece,0.1,0.05,1,50,100,1
Boss,10,Mill,Mills,0,8,0.75,Hours per Piece,0.1,0.1,1,100,100,0
Boss,20,Saw,Band saw,0,4,0.25,Hours per Piece,0,0.025,1,100,100,1""",
        **BESIDE,
    },
    "NetSuite": {
        "Manufacturing Routings": """Internal ID,Name,Item,Location,Operation Sequence,Operation Name,Manufacturing Work Center,Machine Resources,Labor Resources,Manufacturing Cost Template,Setup Time (Min),Run Rate (Min/Unit),Connection Type
7,Axle way,Axle,Main,10,Cut,Saw,1,1,Shop,30,3,
7,Axle way,Axle,Main,20,Mill,Mill,1,2,Shop,60,12,Finish-To-Start
8,Boss way,Boss,Main,10,Mill,Mill,1,2,Shop,45,6,
8,Boss way,Boss,Main,20,Cut,Saw,1,1,Shop,15,1.5,Finish-To-Start""",
        **BESIDE,
    },
    "ERPNext": {
        "BOM": """ID,Item,Quantity,Is Active,Is Default,Operation (Operations),Workstation (Operations),Operation Time (Operations),Fixed Time (Operations),Batch Size (Operations),Hour Rate (Operations)
BOM-1,Axle,1,1,1,Set,Saw,30,1,1,40
,,,,,Cut,Saw,30,0,10,40
,,,,,Set,Mill,60,1,1,60
,,,,,Mill,Mill,12,0,1,60
BOM-2,Boss,1,1,1,Mill,Mill,225,1,1,60
,,,,,Cut,Saw,2,0,1,40
BOM-0,Boss,1,0,0,Mill,Mill,500,0,1,60""",
        "Workstation": "Workstation Name,Job Capacity,Hours per week\nSaw,1,40\nMill,2,40",
        "Item": "Item Code,Monthly demand,Batch Qty\nAxle,433.333333,20\nBoss,260,30",
    },
    "Oracle": {
        "Routings": """Item,Operation Seq,Department,Resource Seq,Resource,Basis,Usage,UOM,Assigned Units
Axle,10,D1,10,Saw,Lot,0.5,HR,1
Axle,10,D1,20,Saw,Item,0.05,HR,1
Axle,20,D2,10,Mill,Lot,1,HR,1
Axle,20,D2,20,Mill,Item,0.2,HR,1
Boss,10,D2,10,Mill,Lot,0.75,HR,1
Boss,10,D2,20,Mill,Item,0.1,HR,1
Boss,20,D1,10,Saw,Item,2,MIN,1""",
        **BESIDE,
    },
    "JD Edwards": {
        "F3003": """Item Number,Work Center,Oper Seq,Description,Run Machine,Run Labor,Setup Labor,Time Basis,Crew Size,Queue Hours,Move Hours
Axle,Saw,10.00,Cut,5,5,0.5,100,1,4,0
Axle,Mill,20.00,Mill,0.2,0.1,1,U,1,4,0
Boss,Mill,10.00,Mill,100,0,0.75,1000 pcs,1,4,0
Boss,Saw,20.00,Cut,0,0.25,0.25,10,1,4,0""",
        **BESIDE,
    },
    "a unit for each row": {
        "Routing": """Part Number,Seq,Work Center,Setup Hrs,Run,Run Method
Axle,1,Saw,0.5,20,Parts/Hr
Axle,2,Mill,1,12,Min/Part
Boss,1,Mill,0.75,0.1,Hrs/Part
Boss,2,Saw,0.25,0.75,FixedHrs""",
        **BESIDE,
    },
    "a row per part": {
        "Plan": """Part,Qty/week,Batch,WC 1,Set-up 1 (min),Run 1 (min),WC 2,Set-up 2 (min),Run 2 (min),WC 3,Set-up 3 (min),Run 3 (min)
Axle,100,20,Saw,30,3,Mill,60,10,Mill,0,2
Boss,60,30,Mill,45,6,Saw,15,1.5,,,""",
        "Machines": CENTRES,
    },
    "one table": {
        "Sheet1": """Part,Demand per week,Lot size,Op,Work centre,Machines,Hours per week,Setup (min),Run (min)
Axle,100,20,10,Saw,1,40,30,3
Axle,100,20,20,Mill,2,40,60,12
Boss,60,30,10,Mill,2,40,45,6
Boss,60,30,20,Saw,1,40,15,1.5""",
    },
}
# fmt: on


def loads(shop):
    return dict(zip(shop.names, tq.loads(shop).load, strict=True))


@pytest.mark.parametrize("system", EXPORTS)
def test_an_export_gives_the_loads(read_folder, system):
    shop = read_folder(EXPORTS[system], scv=0.25)
    assert loads(shop) == pytest.approx({"Saw": SAW, "Mill": MILL})
    ends = [(r.name, r.lot, r.steps[0].station, r.steps[-1].station) for r in shop.routes]
    assert ends == [("Axle", 20, "Saw", "Mill"), ("Boss", 30, "Mill", "Saw")]
    assert shop.warnings == ()


@pytest.mark.parametrize("system", ["Business Central", "Odoo", "a row per part"])
def test_a_workbook_and_frames_give_what_a_folder_does(read_folder, tmp_path, system):
    sheets = {title: list(csv.reader(io.StringIO(text))) for title, text in EXPORTS[system].items()}
    write_sheets(tmp_path / "shop.xlsx", sheets)
    shop = read_folder(EXPORTS[system], scv=0.25)
    assert tq.read_line(tmp_path / "shop.xlsx", scv=0.25) == shop
    frames = {t: [dict(zip(r[0], row, strict=True)) for row in r[1:]] for t, r in sheets.items()}
    assert tq.Line.from_table(frames, scv=0.25) == shop
