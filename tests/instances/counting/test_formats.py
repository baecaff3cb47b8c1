import csv
import shutil

import openpyxl
import pytest

from routerace.instances import catalog, native, suites
from routerace.instances.conversion import convert
from routerace.instances.counting import edge_list
from routerace.instances.counting.checker import obstacles
from routerace.instances.counting.family import facts
from routerace.instances.errors import InputError
from routerace.instances.loader import read_instance

ROADS = "from,to,cost\nAvis,7,2\n7,Avis,3\n7,São Brás,1\n"
TNTP = """<NUMBER OF ZONES> 3
<NUMBER OF NODES> 5
<FIRST THRU NODE> 4
<NUMBER OF LINKS> 7
<END OF METADATA>
~ init_node term_node capacity length ;
1 4 900 0.5 ;
4 1 900 0.5 ;
2 4 900 1 ;
4 5 900 2 ;
4 5 900 3 ;
5 4 900 3 ;
5 3 900 1 ;
"""


@pytest.fixture
def write(tmp_path):
    def write(name, text, encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return write


def test_parallel_roads_of_an_edge_list_stay_separate(write):
    network = read_instance(write("roads.csv", ROADS), towns="Avis, São Brás")
    assert [(link.id, link.ends, link.cost) for link in network.links] == [
        (0, ("Avis", 7), 2),
        (1, (7, "Avis"), 3),
        (2, (7, "São Brás"), 1),
    ]
    assert network.towns == ("Avis", "São Brás")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("towns.txt", "Avis\nSão Brás\nAvis\n"),
        ("towns.csv", "Avis,Sa\u0303o Bra\u0301s"),
        ("roads-towns.csv", "Towns of the region\n\nTown\nAvis\nSão Brás\n"),
        ("roads_towns.csv", "town;id\nCapital;Avis\nPort;São Brás\n"),
    ],
)
def test_towns_come_from_a_file_beside_the_links_or_named_by_the_option(write, name, text):
    roads, towns = write("roads.csv", ROADS), write(name, text)
    assert read_instance(roads).towns == ("Avis", "São Brás")
    assert read_instance(roads, towns=str(towns.rename(towns.with_name("other")))).size == 2


def test_an_edge_list_reads_the_same_however_it_was_saved(write, tmp_path):
    plain = read_instance(write("a.csv", "from,to,cost,towns\n1,2,1.5,1\n2,3,2,3\n,,,2\n"))
    saved = "Roads\r\nSource;Target;Cost (EUR);Towns\r\n1.0;2;1,5;1\r\n\r\n2; 3;2;3\r\n;;;2\r\n"
    assert read_instance(write("b.csv", saved, "utf-16")) == plain
    book = openpyxl.Workbook()
    for row in (["from", "to", "cost"], [1, 2, 1.5], [2, 3, 2]):
        book.active.append(row)
    book.create_sheet("Towns").append([1, 3, 2])
    book.save(tmp_path / "c.xlsx")
    assert read_instance(tmp_path / "c.xlsx") == plain


def test_unused_columns_are_named(write):
    with pytest.warns(UserWarning, match="'cots' .did you mean 'cost'"):
        read_instance(write("a.csv", "from,to,cots\n1,2,5\n"), towns="1-2")


def test_likely_slips_are_pointed_out(write):
    with pytest.warns(UserWarning, match="without a cost count as 1; there are 1"):
        assert read_instance(write("a.csv", "from,to,cost\n1,2,5\n2,3,\n"), towns=1).links[1].cost == 1
    with pytest.warns(UserWarning, match="'Évora' and 'evora' count as two nodes"):
        read_instance(write("a.csv", "from,to\n1,Évora\nevora,3\n"), towns=1)


def test_conversion_to_csv_drops_positions_but_never_a_budget(write):
    network = read_instance(write("tiny_net.tntp", TNTP), connectors="forbid")
    again = read_instance(write("tiny.csv", convert(network, ".csv")[0]))
    assert [(link.id, link.forbidden) for link in again.links] == [
        (link.id, link.connector) for link in network.links
    ]
    with pytest.raises(InputError, match="would lose or change: budget"):
        convert(network.replace(budget=2), ".csv")


def test_json_and_csv_keep_everything(write):
    network = read_instance(
        write("a.csv", "id,u,v,cost,km,forbidden\nx,1,2,0.1,4,yes\n07,2,3,5,1,\n"), towns=[3, 1]
    )
    assert [(link.id, link.length, link.forbidden) for link in network.links] == [
        ("x", 4, True),
        ("07", 1, False),
    ]
    assert read_instance(write("b.csv", edge_list.write(network))) == network
    limited = network.replace(budget=0)
    assert read_instance(write("b.json", native.write(limited))) == limited != network


@pytest.mark.parametrize(
    ("text", "options", "complaint"),
    [
        (ROADS, {}, "has links but no towns"),
        (ROADS, {"towns": "Avis,Sao Brás"}, "did you mean 'São Brás'"),
        (ROADS, {"towns": "missing.txt"}, "is no file"),
        (ROADS, {"towns": "1-99999999999"}, "must rise, by less than"),
        (ROADS, {"budget": "many"}, "budget"),
        ("from,to\n", {}, "line 1: between 1 and"),
        ("from,to\n1,2\n3\n", {}, "line 3: to is missing"),
        ("from,to\n1,2\nfrom,to\n", {}, "line 3: repeats the header"),
        ("from,to,cost\n1,2,-1\n", {}, "line 2: cost must be at least 0"),
        ("from,to,forbidden\n1,2,maybe\n", {}, "line 2: forbidden must be yes or no"),
        ("id,from,to\n1,1,2\n1,2,3\n", {}, "line 3: link 1 is already on line 2"),
        ("from,to,towns\n1,2,1\n2,3,4\n", {}, "line 3: town '4' is no node"),
        (TNTP.replace("5 3 900 1 ;\n", ""), {}, "line 4: 7 links are announced, but 6 follow"),
        (TNTP.replace("5 3 900", "5 6 900"), {}, "line 13: there is no node 6"),
        (TNTP.replace("NODES> 5", "NODES> 5000000000"), {}, "line 2: .* beyond the limit"),
        (TNTP.replace("<NUMBER OF ZONES> 3\n", ""), {}, "<NUMBER OF ZONES> is missing"),
        ("<NUMBER OF ZONES> 3\n<TOTAL OD FLOW> 9\n", {}, "is a TNTP trip table"),
    ],
)
def test_bad_files_and_options_say_where_and_why(write, text, options, complaint):
    with pytest.raises(InputError, match=complaint):
        read_instance(write("network", text), options)


def test_a_tntp_link_and_its_reverse_are_one_road(write):
    write("tiny_node.tntp", "node x y ;\n1 0.5 2 ;\n")
    network = read_instance(write("tiny_net.tntp", TNTP))
    assert [(link.id, link.aliases, link.connector) for link in network.links] == [
        (0, (1,), True),
        (2, (), True),
        (3, (), False),
        (4, (5,), False),
        (6, (), True),
    ]
    assert (network.name, network.towns, network.nodes[0].position) == ("tiny", (1, 2, 3), (0.5, 2))


def test_forbidding_connectors_names_the_zones_that_share_a_junction(write):
    path = write("tiny_net.tntp", TNTP)
    assert obstacles(read_instance(path)) == []
    assert obstacles(read_instance(path, connectors="forbid")) == [
        "towns 1, 2 cannot be separated: no link of the path 1 - 4 - 2 may have a counter"
    ]
    assert obstacles(read_instance(path, connectors="forbid", towns="2-3")) == []


def test_a_folder_counts_links_with_the_same_ends_once(write, tmp_path):
    write("edges.txt", "10\t1\t2\t2\n11\t2\t1\t4\n12\t2\t3\t2\n")
    with pytest.raises(InputError, match=r"od_nodes\.txt: cannot be read"):
        read_instance(tmp_path)
    write("od_nodes.txt", "1\n3\n")
    assert [(link.id, link.aliases) for link in read_instance(tmp_path).links] == [(10, (11,)), (12, ())]
    write("od_nodes.txt", "1\n4\n")
    with pytest.raises(InputError, match=r"od_nodes\.txt, line 2: town '4' is no node"):
        read_instance(tmp_path)
    write("edges.txt", "Roads of 2019\n10\t1\tn/a\t2\n11\t2\t4\t2\n")
    with pytest.raises(InputError, match=r"edges\.txt, line 2: a node must be a number"):
        read_instance(tmp_path)
    write("edges.txt", "10\t1\t2\t2\n11\t2\n")
    with pytest.raises(InputError, match=r"edges\.txt, line 2: expected 4 values"):
        read_instance(tmp_path)


def test_the_catalogue_agrees_with_the_public_files(data):
    with (data / "tclp-brazil" / "best-known.csv").open() as file:
        published = {row["instance"]: float(row["value"]) for row in csv.DictReader(file)}
    found = {}
    for member in catalog.members("counting"):
        if member.fingerprint:
            network = read_instance(member.id)
            assert (network.fingerprint, str(network.size)) == (member.fingerprint, member.size)
            if best := suites.best_known(network):
                found[member.name] = best.value
    assert found == published
    with (data / "sources.csv").open() as file:
        sources = {row["file"]: row for row in csv.DictReader(file)}
    for entry in catalog.downloads("counting"):
        row = sources[entry.file]
        assert (entry.address, entry.sha256) == (
            f"{row['repo']}/{row['commit']}/{row['path']}",
            row["sha256"],
        )


def test_a_state_is_known_by_its_content_until_options_change_the_problem(data, tmp_path):
    copy = shutil.copytree(data / "tclp-brazil" / "AC", tmp_path / "acre")
    assert suites.best_known(read_instance(copy)).value == 30
    assert suites.best_known(read_instance(copy, budget=10)) is None
    assert suites.best_known(read_instance(copy, towns="16312,16313")) is None


def test_only_networks_whose_zones_hang_on_connectors_have_any(data):
    assert facts(read_instance("tntp/SiouxFalls")) == {
        "nodes": 24,
        "links": 38,
        "towns": 24,
        "town pairs": 276,
    }
    assert facts(read_instance("tntp/Chicago-Sketch"))["zone connectors"] == 387
    assert obstacles(read_instance("tntp/Anaheim", connectors="forbid"))
