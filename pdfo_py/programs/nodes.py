"""CONDOR's master and nodes as workers, each with an input and an output file of its own."""

import ipaddress
import shlex
import socket
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from pdfo_py.formats.condor import tags
from pdfo_py.formats.condor.config import Config, NamedFile, named_file
from pdfo_py.formats.condor.markup import Element
from pdfo_py.formats.files import identity, require_writable
from pdfo_py.formats.messages import InputError, Place
from pdfo_py.programs.processes import find_program


@dataclass(frozen=True)
class Worker:
    command: tuple[str, ...]
    xml: Path
    input: Path
    output: Path
    node_xml: bytes | None = None  # to be written to `xml`, if that is a node's own file
    is_numbered: bool = False  # its file names are ours, not the user's

    @property
    def command_line(self) -> list[str]:
        return [*self.command, str(self.xml), str(self.input), str(self.output)]

    def numbered(self, number: int) -> "Worker":
        input, output = (
            path.with_stem(f"{path.stem}.worker{number}") for path in (self.input, self.output)
        )
        return replace(self, input=input, output=output, is_numbered=True)


@dataclass(frozen=True)
class RemoteNode:
    """What a Dask worker needs in order to run the simulator."""

    address: str
    executable: str
    place: Place
    xml: bytes


def local_workers(config: Config, count: int | None) -> list[Worker]:
    """Return the master's worker, one for each <node>, and as many more as `count` asks for."""
    nodes = _nodes(config)
    for node in nodes:
        if not is_this_machine(address := _address(node)):
            raise node.place.error(
                f"the node {address} is another machine. pdfo-py does not speak CONDOR's "
                "unauthenticated socket protocol, and never connects to an address found in a "
                "file: start Dask workers there, and give --scheduler ADDRESS"
            )
    master = _master(config)
    workers = [master, *(_node(config, node, master, i) for i, node in enumerate(nodes, 2))]
    count = count or len(workers)
    workers += [master.numbered(i + 1) for i in range(len(workers), count)]
    if count > 1 and not nodes:
        # A simulator that ignores its arguments must fail, not answer another worker's point.
        workers[0] = master.numbered(1)
    return workers[:count]


def remote_nodes(config: Config) -> list[RemoteNode]:
    """Return a node for each <node>, and last the one for a worker at any other address."""
    objective = tags.section(config.root, "objectiveFunction")
    whole = config.path.read_bytes()
    remote = []
    for node in [*_nodes(config), objective]:
        text = tags.section(node, "executableFile").text or _required(config, "executableFile").text
        xml = _node_xml(config, node) if node is not objective and node.attribute("file") else whole
        remote.append(RemoteNode(_address(node), tags.plain(text), text.place, xml))
    return remote


def is_this_machine(address: str) -> bool:
    """Return whether the address is this machine's, by its spelling alone.

    Not even a name server hears of an address from a file.
    """
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return address.lower() in ("localhost", socket.gethostname().lower())


def find_command(executable: str, place: Place, directory: Path) -> tuple[str, ...]:
    """Return a program, whose path may hold spaces, or else a program and its first arguments."""
    try:
        return (find_program(executable, place, directory),)
    except InputError:
        words = _words(executable)
        if len(words) < 2 or (directory / executable).exists():
            raise
    return (find_program(words[0], place, directory), *words[1:])


def _words(command: str) -> list[str]:
    try:
        return shlex.split(command.replace("\\", "\\\\"))
    except ValueError:
        return []


def check_files(config: Config, workers: list[Worker]) -> None:
    """Check that every file that a run writes can be written, and is no other file of the run."""
    place = config.place_of("objectiveFunction")
    elements = [tags.section(config.root, "objectiveFunction"), *_nodes(config)]
    named = [named_file(tags.section(e, tag)) for e in elements for tag in tags.SIMULATOR_TAGS[1:]]
    named += [named_file(node, "file") for node in _nodes(config)]
    used = {path for each in workers for path in (each.input, each.output, each.xml)}
    written = [file for file in named if file and file.path in used] if workers else []
    listed = {file.path for file in written}
    for worker in workers:
        paths = (path for path in (worker.input, worker.output) if path not in listed)
        written += [NamedFile(path, "a worker's file", place) for path in paths]
    written += filter(None, (config.database, config.trace, config.result))
    read = [NamedFile(config.path, "the configuration", place), config.ascii_database]
    parts = {Path(word).absolute() for each in workers for word in each.command}
    read += [NamedFile(path, "the simulator", place) for path in parts]
    _check_distinct(written, list(filter(None, read)))


def _check_distinct(written: list[NamedFile], read: Iterable[NamedFile]) -> None:
    seen = {identity(file.path): file for file in read}
    for file in written:
        require_writable(file.path, file.place)
        if (other := seen.setdefault(identity(file.path), file)) is not file:
            raise file.place.error(f"{file.path} is both {other.role} and {file.role}")


def _nodes(config: Config) -> list[Element]:
    return tags.section(config.root, "cluster").all("node")


def _address(node: Element) -> str:
    return tags.plain(node.attribute("address")) or "localhost"


def _required(config: Config, tag: str) -> Element:
    element = tags.section(tags.section(config.root, "objectiveFunction"), tag)
    if not element.text:
        raise element.place.error(f"a formula uses an index variable, so <{tag}> is needed")
    return element


def _command(element: Element, config: Config) -> tuple[str, ...]:
    name = tags.file_name(element.text)
    try:
        return find_command(name, element.text.place, Path.cwd())
    except InputError as error:
        if not Path(name).exists() and (config.path.parent / name).exists():
            raise InputError(f"{error}; run pdfo-py in {config.path.parent}") from None
        raise


def _path(element: Element, attribute: str | None = None) -> Path | None:
    file = named_file(element, attribute)
    return file.path if file else None


def _master(config: Config) -> Worker:
    executable, *files = (_required(config, tag) for tag in tags.SIMULATOR_TAGS)
    input, output = (Path(tags.file_name(file.text)).absolute() for file in files)
    return Worker(_command(executable, config), config.path, input, output)


def _node(config: Config, node: Element, master: Worker, number: int) -> Worker:
    """Return the worker for a <node>. What a node does not give, it takes from the master."""
    executable, input, output = (tags.section(node, tag) for tag in tags.SIMULATOR_TAGS)
    default, xml = master.numbered(number), _path(node, "file")
    return Worker(
        command=_command(executable, config) if executable.text else master.command,
        xml=xml or config.path,
        input=_path(input) or default.input,
        output=_path(output) or default.output,
        node_xml=_node_xml(config, node) if xml else None,
        is_numbered=not (input.text or output.text),
    )


def _node_xml(config: Config, node: Element) -> bytes:
    """Return the XML that a node sees: the user's data and its own tag (the guide's 2.1.12)."""
    parts = [element.source for element in (*config.root.all("userData"), node)]
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', f"<{tags.ROOT}>", *parts, f"</{tags.ROOT}>"]
    return "".join(line + "\n" for line in lines).encode()
