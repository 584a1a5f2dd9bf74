"""A pymodbus server that prints each write. usage: modbus_peer.py [rtu:]PORT|DEVICE (INPUT_REGISTER...|EXAMPLE)"""

import asyncio
import sys

import devices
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
    if inputs[0] in devices.EXAMPLES:
        unit = devices.EXAMPLES[inputs[0]]()
    else:
        unit = ModbusSlaveContext(
            ir=Table("input", map(int, inputs)), hr=Table("holding"), co=Table("coil"), zero_mode=True
        )
    context = ModbusServerContext(unit)
    port = where.removeprefix("rtu:")
    if port.isdigit():
        framer = ModbusRtuFramer if port != where else None
        server = ModbusTcpServer(context, framer, address=("127.0.0.1", int(port)), allow_reuse_address=True)
        serving = asyncio.create_task(server.serve_forever())
        await server.serving
    else:
        server = ModbusSerialServer(context, ModbusRtuFramer, port=where, baudrate=115200)
        await server.start()
        serving = asyncio.create_task(server.serve_forever())
    print("serving", flush=True)
    await serving


asyncio.run(serve(*sys.argv[1:]))
