"""A pymodbus server that prints each write. usage: modbus_peer.py PORT|DEVICE INPUT_REGISTER..."""

import asyncio
import sys

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.framer.rtu_framer import ModbusRtuFramer
from pymodbus.server.async_io import ModbusSerialServer, ModbusTcpServer


class Table(ModbusSequentialDataBlock):
    def __init__(self, name, values=()):
        super().__init__(0, list(values) + [0] * 32)
        self.name = name

    def setValues(self, address, values):
        print("write", self.name, address, *map(int, values), flush=True)
        super().setValues(address, values)


async def serve(where, *inputs):
    context = ModbusServerContext(
        ModbusSlaveContext(ir=Table("input", map(int, inputs)), hr=Table("holding"), co=Table("coil"), zero_mode=True)
    )
    if where.isdigit():
        server = ModbusTcpServer(context, address=("127.0.0.1", int(where)), allow_reuse_address=True)
        serving = asyncio.create_task(server.serve_forever())
        await server.serving
    else:
        server = ModbusSerialServer(context, ModbusRtuFramer, port=where, baudrate=115200)
        await server.start()
        serving = asyncio.create_task(server.serve_forever())
    print("serving", flush=True)
    await serving


asyncio.run(serve(*sys.argv[1:]))
