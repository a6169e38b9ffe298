"""Opcodes, registers and timing from TI's datasheet SBAS459, and the values that a set of settings needs."""

WAKEUP, STANDBY, RESET, START, STOP = 0x02, 0x04, 0x06, 0x08, 0x0A
RDATAC, SDATAC, RDATA, RREG, WREG = 0x10, 0x11, 0x12, 0x20, 0x40

ID, CONFIG1, CONFIG2, CONFIG3, LOFF, CH1SET = 0x00, 0x01, 0x02, 0x03, 0x04, 0x05
RLD_SENSP, RLD_SENSN, LOFF_SENSP, LOFF_SENSN = 0x0D, 0x0E, 0x0F, 0x10
LOFF_STATP, LOFF_STATN, GPIO, CONFIG4 = 0x12, 0x13, 0x14, 0x17
REGISTER_COUNT = 0x1A

CHANNELS_BY_ID = {0x90: 4, 0x91: 6, 0x92: 8, 0xD0: 4, 0xD1: 6, 0xD2: 8}
CONFIG1_BY_RATE_HZ = {250: 0x06, 500: 0x86, 1000: 0x85, 2000: 0x84}  # high resolution where it exists
GAINS = (6, 1, 2, 3, 4, 8, 12)  # in the order of their codes
MUX_BY_INPUT = {"electrodes": 0, "shorted": 1, "test": 5}

INTERNAL_TEST = 0x10  # CONFIG2
FAST_TEST = 0x01  # CONFIG2: 1.95 Hz
REFERENCE_ON = 0xC0  # CONFIG3, with the bit that must be 1
RIGHT_LEG_DRIVE_ON = 0x0C  # CONFIG3, referred to mid-supply
DC_LEAD_OFF = 0x03  # LOFF: 6 nA, thresholds at 5 and 95 %
COMPARATORS_ON = 0x02  # CONFIG4
CHANNEL_OFF = 0x81  # CHnSET: powered down and shorted
UNCHECKED_BITS = {CONFIG2: 0x40, CONFIG3: 0x01}  # one differs between chips; the other is a status
STATUS_MASK, STATUS_MARK = 0xF0, 0xC0

REFERENCE_UV = 2_400_000
TEST_SIGNAL_UV = 1000  # either side of zero

POWER_ON_US = 1_000_000  # the datasheet's 128 ms, and VCAP1 has been seen to need 500
REFERENCE_US = 150_000
RESET_PULSE_US = 2
AFTER_RESET_US = 10
AFTER_COMMAND_US = 2


class Settings:
    """How to run the chip. `leads` counts from channel 1; 0 means all that the chip has."""

    def __init__(
        self,
        rate_hz: int = 1000,
        leads: int = 0,
        gain: int = 6,
        right_leg_drive: bool = True,
        lead_off: bool = True,
        inputs: str = "electrodes",
    ) -> None:
        for name, value, allowed in (
            ("rate_hz", rate_hz, sorted(CONFIG1_BY_RATE_HZ)),
            ("leads", leads, list(range(9))),
            ("gain", gain, sorted(GAINS)),
        ):
            if value not in allowed:
                raise ValueError(f"{name} must be one of {allowed}, not {value}")
        if inputs not in MUX_BY_INPUT:
            raise ValueError(f"inputs must be one of {sorted(MUX_BY_INPUT)}, not {inputs}")
        self.rate_hz, self.leads, self.gain = rate_hz, leads, gain
        self.right_leg_drive, self.lead_off, self.inputs = right_leg_drive, lead_off, inputs


def microvolts_per_count(gain: int) -> float:
    return REFERENCE_UV / (gain * (2**23 - 1))


def register_values(settings: Settings, channels: int) -> "list[tuple[int, str, int]]":
    """The address, name and value of each register to write, the reference's first."""
    leads = settings.leads or channels
    on_body = settings.inputs == "electrodes"
    driven = (1 << leads) - 1 if on_body and settings.right_leg_drive else 0
    watched = (1 << leads) - 1 if on_body and settings.lead_off else 0
    channel_on = GAINS.index(settings.gain) << 4 | MUX_BY_INPUT[settings.inputs]
    values = [
        (CONFIG3, "CONFIG3", REFERENCE_ON | (RIGHT_LEG_DRIVE_ON if driven else 0)),
        (CONFIG1, "CONFIG1", CONFIG1_BY_RATE_HZ[settings.rate_hz]),
        (CONFIG2, "CONFIG2", INTERNAL_TEST | FAST_TEST if settings.inputs == "test" else 0),
        (LOFF, "LOFF", DC_LEAD_OFF if watched else 0),
        (RLD_SENSP, "RLD_SENSP", driven),
        (RLD_SENSN, "RLD_SENSN", driven),
        (LOFF_SENSP, "LOFF_SENSP", watched),
        (LOFF_SENSN, "LOFF_SENSN", watched),
        (CONFIG4, "CONFIG4", COMPARATORS_ON if watched else 0),
    ]
    for channel in range(channels):
        values.append(
            (CH1SET + channel, f"CH{channel + 1}SET", channel_on if channel < leads else CHANNEL_OFF)
        )
    return values
