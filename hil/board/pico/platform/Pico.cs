// The parts of an STM32F401 that Espruino needs, after the reference manual (RM0368), and the rig's leads to them.
// Renode compiles this file as it starts.
using System;
using System.Collections.Generic;
using System.IO;
using System.Linq;
using System.Threading;
using Antmicro.Renode.Core;
using Antmicro.Renode.Peripherals.Bus;
using Antmicro.Renode.Peripherals.CPU;
using Antmicro.Renode.Peripherals.Memory;
using Antmicro.Renode.Peripherals.Timers;
using Antmicro.Renode.Time;
using Microsoft.Win32.SafeHandles;

namespace Antmicro.Renode.Peripherals.Pico
{
    // Registers that only hold what is written. The others build on it.
    public class Registers : IDoubleWordPeripheral, IWordPeripheral, IBytePeripheral
    {
        public Registers(IMachine machine) { this.machine = machine; }

        public void Force(long offset, uint bits) { forced[offset] = bits; }
        public virtual void Reset() { held.Clear(); }
        public virtual uint ReadDoubleWord(long offset) { return Held(offset) | forced.GetValueOrDefault(offset); }
        public virtual void WriteDoubleWord(long offset, uint value) { held[offset] = value; }
        public ushort ReadWord(long offset) { return (ushort)(ReadDoubleWord(offset & ~3L) >> Shift(offset)); }
        public byte ReadByte(long offset) { return (byte)ReadWord(offset); }
        public void WriteWord(long offset, ushort value) { WritePart(offset, value, 0xFFFF); }
        public void WriteByte(long offset, byte value) { WritePart(offset, value, 0xFF); }

        protected uint Held(long offset) { return held.GetValueOrDefault(offset); }

        // Renode's clock lags behind the processor until it is asked to catch up.
        protected double CatchUp()
        {
            if(machine.SystemBus.TryGetCurrentCPU(out var cpu)) cpu.SyncTime();
            return machine.ClockSource.CurrentValue.TotalSeconds;
        }

        protected LimitTimer NewTimer(uint hertz, Action onLimit)
        {
            var timer = new LimitTimer(machine.ClockSource, hertz, this, "timer", hertz, Direction.Ascending, false, WorkMode.Periodic, true);
            timer.LimitReached += onLimit;
            return timer;
        }

        protected readonly Dictionary<long, uint> held = new Dictionary<long, uint>();
        protected readonly IMachine machine;

        private static int Shift(long offset) { return (int)(8 * (offset & 3)); }

        private void WritePart(long offset, uint value, uint mask)
        {
            WriteDoubleWord(offset & ~3L, (Held(offset & ~3L) & ~(mask << Shift(offset))) | (value << Shift(offset)));
        }

        private readonly Dictionary<long, uint> forced = new Dictionary<long, uint>();
    }

    // RCC. Every oscillator is ready as soon as it is on, but for the LSE: a Pico comes without that crystal.
    public class ClockControl : Registers
    {
        public ClockControl(IMachine machine) : base(machine) { Reset(); }

        public void PowerOn() { held[BackupDomain] = 0; }

        public override void Reset()
        {
            var backup = Held(BackupDomain);
            base.Reset();
            held[Control] = 0x81;
            held[Pll] = 0x24003010;
            held[BackupDomain] = backup;
        }

        // Each "ready" or "in use" bit follows the bit that asks for it.
        public override uint ReadDoubleWord(long offset)
        {
            var value = Held(offset);
            switch(offset)
            {
            case Control: return (value & ~0x0A020002u) | ((value & 0x05010001) << 1);
            case Configuration: return (value & ~0xCu) | ((value & 3) << 2);
            case Status: return (value & ~2u) | ((value & 1) << 1);
            default: return value;
            }
        }

        private const long Control = 0, Pll = 4, Configuration = 8, BackupDomain = 0x70, Status = 0x74;
    }

    // RTC. The date is worked out when it is read. It outlasts a reset, and not a power cut.
    public class Calendar : Registers
    {
        public Calendar(IMachine machine) : base(machine) { PowerOn(); }

        // Of the RC oscillator that drives it.
        public double Hertz { get; set; } = 32000;

        public override void Reset() { }

        public void PowerOn()
        {
            held.Clear();
            held[Prescalers] = 0x7F00FF;
            setSeconds = 0;
            setAt = CatchUp();
            beingSet = latched = false;
        }

        public override uint ReadDoubleWord(long offset)
        {
            if(offset == Status) return 0x27u | (beingSet ? 0xC0u : 0);
            if(offset != Time && offset != Date && offset != Subseconds) return Held(offset);
            // Reading the subseconds or the time holds the rest still, until the date is read.
            if(!latched || offset == Subseconds) latch = Seconds();
            latched = offset != Date;
            var now = Epoch.AddSeconds(Math.Floor(latch));
            var weekday = (uint)(((int)now.DayOfWeek + 6) % 7 + 1);
            if(offset == Time) return ToBcd(now.Hour) << 16 | ToBcd(now.Minute) << 8 | ToBcd(now.Second);
            if(offset == Date) return ToBcd(now.Year - 2000) << 16 | weekday << 13 | ToBcd(now.Month) << 8 | ToBcd(now.Day);
            return TicksPerSecond - 1 - (uint)((latch - Math.Floor(latch)) * TicksPerSecond);
        }

        public override void WriteDoubleWord(long offset, uint value)
        {
            var was = Epoch.AddSeconds(setSeconds);
            int high = FromBcd(value >> 16 & 0xFF), middle = FromBcd(value >> 8 & (offset == Date ? 0x1Fu : 0x7Fu)), low = FromBcd(value & 0x7F);
            if(offset == Time) setSeconds = (was.Date + new TimeSpan(high, middle, low) - Epoch).TotalSeconds;
            else if(offset == Date) setSeconds = (new DateTime(2000 + high, middle, low) + was.TimeOfDay - Epoch).TotalSeconds;
            else if(offset != Status) held[offset] = value;
            else if(beingSet != ((value & 0x80) != 0))
            {
                setSeconds = Math.Floor(Seconds());
                setAt = CatchUp();
                beingSet = !beingSet;
            }
        }

        private static uint ToBcd(int number) { return (uint)(number / 10 * 16 + number % 10); }
        private static int FromBcd(uint digits) { return (int)((digits >> 4) * 10 + (digits & 15)); }
        private uint TicksPerSecond => (Held(Prescalers) & 0x7FFF) + 1;

        private double Seconds()
        {
            return setSeconds + (beingSet ? 0 : (CatchUp() - setAt) * Hertz / ((Held(Prescalers) >> 16) + 1) / TicksPerSecond);
        }

        private const long Time = 0, Date = 4, Status = 0xC, Prescalers = 0x10, Subseconds = 0x28;
        private static readonly DateTime Epoch = new DateTime(2000, 1, 1);
        private double setSeconds, setAt, latch;
        private bool beingSet, latched;
    }

    // TIM5, which wakes Espruino for its next timer. It has the update interrupt only.
    public class WakeUpTimer : Registers
    {
        public WakeUpTimer(IMachine machine) : base(machine)
        {
            timer = NewTimer(84000000, () => { updated = true; Signal(); });
        }

        public GPIO IRQ { get; } = new GPIO();

        public override void Reset() { base.Reset(); timer.Enabled = updated = false; Signal(); }
        public override uint ReadDoubleWord(long offset) { return offset == Status ? (updated ? 1u : 0) : Held(offset); }

        public override void WriteDoubleWord(long offset, uint value)
        {
            held[offset] = value;
            var isSet = (value & 1) != 0;
            if(offset == Status && !isSet) updated = false;
            if(offset == Control) { CatchUp(); timer.Enabled = isSet; }
            if(offset == Events && isSet)
            {
                CatchUp();
                timer.Limit = (Held(Prescaler) + 1UL) * (Held(Reload) + 1UL);
                timer.Value = 0;
                updated = true;
            }
            Signal();
        }

        private void Signal() { IRQ.Set(updated && (Held(Interrupts) & 1) != 0); }

        private const long Control = 0, Interrupts = 0xC, Status = 0x10, Events = 0x14, Prescaler = 0x28, Reload = 0x2C;
        private readonly LimitTimer timer;
        private bool updated;
    }

    // A byte takes ten bit times, and is lost if the one before is still unread. One that stands for USB is fast, and loses none.
    public class Usart : Registers
    {
        public Usart(IMachine machine, uint frequency, bool standsForUsb = false) : base(machine)
        {
            this.standsForUsb = standsForUsb;
            receiver = NewTimer(frequency, Receive);
            transmitter = NewTimer(frequency, Transmit);
            receiver.Limit = frequency / UsbBytesPerSecond;
        }

        public GPIO IRQ { get; } = new GPIO();
        public uint Overruns { get; private set; }

        public void Feed(byte[] bytes)
        {
            foreach(var each in bytes.Take(MaxWaitingBytes - incoming.Count)) incoming.Enqueue(each);
            if(incoming.Count > 0 && !receiver.Enabled) { receiver.Value = 0; receiver.Enabled = true; }
        }

        public byte[] TakeSent() { var bytes = sent.ToArray(); sent.Clear(); return bytes; }

        public override void Reset()
        {
            base.Reset();
            incoming.Clear();
            unread = overrun = transmitter.Enabled = false;
            next = null;
            Signal();
        }

        public override uint ReadDoubleWord(long offset)
        {
            if(offset == Status) return (overrun ? Overrun : 0) | (unread ? Received : 0) | (transmitter.Enabled ? 0 : Complete) | (next == null ? Empty : 0);
            if(offset != Data) return Held(offset);
            unread = overrun = false;
            Signal();
            return data;
        }

        public override void WriteDoubleWord(long offset, uint value)
        {
            if(offset == Status) unread &= (value & Received) != 0;
            else if(offset != Data) held[offset] = value;
            else if(standsForUsb) sent.Add((byte)value);
            else if(transmitter.Enabled) next = (byte)value;
            else { sent.Add((byte)value); CatchUp(); transmitter.Value = 0; transmitter.Enabled = true; }
            if(offset == Divider && value != 0 && !standsForUsb) receiver.Limit = transmitter.Limit = 10UL * value;
            Signal();
        }

        private void Receive()
        {
            var listens = (Held(Control) & Listening) == Listening;
            if(standsForUsb && unread) return;
            if(incoming.TryDequeue(out var arrived) && listens)
            {
                if(unread) { overrun = true; Overruns++; }
                else { data = arrived; unread = true; }
            }
            receiver.Enabled = incoming.Count > 0;
            Signal();
        }

        // A byte is handed over as it starts to leave: the ether takes the time that it spends on the line.
        private void Transmit()
        {
            if(next == null) transmitter.Enabled = false;
            else sent.Add(next.Value);
            next = null;
            Signal();
        }

        // The interrupts are enabled by the same bits that report them.
        private void Signal() { IRQ.Set((Held(Control) & ((unread || overrun ? Received : 0) | (next == null ? Empty : 0))) != 0); }

        private const long Status = 0, Data = 4, Divider = 8, Control = 0xC;
        private const uint Overrun = 8, Received = 0x20, Complete = 0x40, Empty = 0x80, Listening = 0x2004, UsbBytesPerSecond = 40000;
        private const int MaxWaitingBytes = 65536;
        private readonly Queue<byte> incoming = new Queue<byte>();
        private readonly List<byte> sent = new List<byte>();
        private readonly LimitTimer receiver, transmitter;
        private readonly bool standsForUsb;
        private bool unread, overrun;
        private byte data;
        private byte? next;
    }

    // Erases and writes in Storage. A write only clears bits. Both stall the processor, and a power cut leaves either half done.
    public class FlashController : Registers
    {
        public FlashController(IMachine machine, MappedMemory flash) : base(machine) { this.flash = flash; Reset(); }

        public uint Erases { get; private set; }
        public uint Words { get; private set; }
        // The power fails during the operation that counts this down to 0.
        public uint OperationsLeft { get; set; }
        public bool PowerFailed { get; private set; }
        public double StalledSeconds => stalledSeconds - Math.Max(0, busyUntil - CatchUp());

        public void PowerOn() { firstSector = firstSector ?? flash.ReadBytes(0, SectorBytes); }

        // A store through a null pointer does nothing to a chip's flash. Here it changes the vectors, so they are put back.
        public override void Reset()
        {
            base.Reset();
            held[Control] = Locked;
            shadow = null;
            if(firstSector != null) flash.WriteBytes(0, firstSector);
        }

        public override uint ReadDoubleWord(long offset) { return offset == Status ? 0 : Held(offset); }

        // Gives Storage what a cut leaves of it. Each bit of an unfinished operation has changed or not, by chance.
        public void CutPower(int seed)
        {
            if(PowerFailed) flash.WriteBytes(Start, shadow);
            if(PowerFailed || CatchUp() < busyUntil)
            {
                var random = new Random(seed);
                var share = random.NextDouble();
                var now = flash.ReadBytes(changedAt, before.Length);
                for(var bit = 0; bit < 8 * now.Length; bit++)
                {
                    if(random.NextDouble() > share) now[bit / 8] ^= (byte)((now[bit / 8] ^ before[bit / 8]) & 1 << bit % 8);
                }
                flash.WriteBytes(changedAt, now);
            }
            PowerFailed = false;
            OperationsLeft = 0;
        }

        public override void WriteDoubleWord(long offset, uint value)
        {
            var was = Held(offset);
            if(offset == Keys && was == 0x45670123 && value == 0xCDEF89AB) held[Control] &= ~Locked;
            if(offset != Control) { held[offset] = value; return; }
            if((was & Locked) != 0) return;
            held[Control] = value & ~Begin;
            if(PowerFailed) return;
            shadow = shadow ?? flash.ReadBytes(Start, Length);
            if((value & (Begin | Erasing)) == (Begin | Erasing)) Erase((int)(value >> 3 & 15) * SectorBytes - Start);
            if((was & ~value & Programming) != 0) Program();
        }

        private void Erase(int at)
        {
            if(at < 0 || at >= Length) return;
            Erases++;
            Change(at, Enumerable.Repeat((byte)0xFF, SectorBytes).ToArray(), EraseSeconds);
        }

        // The processor has stored straight into the mapped memory, so the word is found by comparing.
        private void Program()
        {
            Words++;
            flash.ReadBytes(Start, Length, stored, 0);
            var at = Math.Min(new ReadOnlySpan<byte>(stored).CommonPrefixLength(shadow) & ~3, Length - 4);
            Change(at, Enumerable.Range(at, 4).Select(each => (byte)(stored[each] & shadow[each])).ToArray(), WordSeconds);
        }

        private void Change(int at, byte[] bytes, double seconds)
        {
            changedAt = Start + at;
            before = shadow.AsSpan(at, bytes.Length).ToArray();
            bytes.CopyTo(shadow, at);
            flash.WriteBytes(changedAt, bytes);
            if(OperationsLeft > 0) PowerFailed = --OperationsLeft == 0;
            stalledSeconds += seconds;
            busyUntil = CatchUp() + seconds;
            if(machine.SystemBus.TryGetCurrentCPU(out var cpu)) ((BaseCPU)cpu).SkipTime(TimeInterval.FromMicroseconds((ulong)Math.Round(seconds * 1e6)));
        }

        // The data sheet's typical times.
        private const double EraseSeconds = 0.25, WordSeconds = 16e-6;
        private const int Start = 0x4000, SectorBytes = 0x4000, Length = 3 * SectorBytes;
        private const long Keys = 4, Status = 0xC, Control = 0x10;
        private const uint Programming = 1, Erasing = 2, Begin = 0x10000, Locked = 0x80000000;
        private readonly MappedMemory flash;
        private readonly byte[] stored = new byte[Length];
        // Storage as the last operation left it, and what that operation replaced.
        private byte[] shadow, before;
        private byte[] firstSector;
        private int changedAt;
        private double busyUntil, stalledSeconds;
    }

    // Between any two quanta the emulation stands still, and serves the rig's requests on files 3 and 4 (renode.ts).
    public class Leads : IPeripheral
    {
        public Leads(IMachine machine, CortexM cpu, Usart serial1, Usart serial2, Usart console, FlashController flash, ClockControl clocks, Calendar calendar)
        {
            this.machine = machine;
            this.cpu = cpu;
            this.flash = flash;
            this.clocks = clocks;
            this.calendar = calendar;
            usarts = new[] { serial1, serial2, console };
            // The rig blocks while it waits for an answer. If the emulation has stopped for good, this ends the wait.
            deadMansSwitch = new Timer(_ => Quit(), null, StuckMs, Timeout.Infinite);
            EmulationManager.Instance.CurrentEmulation.MasterTimeSource.SyncHook += _ => Serve();
        }

        public void Reset() { resets++; }

        private void Serve()
        {
            instructions += cpu.ExecutedInstructions - (cpu.ExecutedInstructions < counted ? 0 : counted);
            counted = cpu.ExecutedInstructions;
            deadMansSwitch.Change(Timeout.Infinite, Timeout.Infinite);
            try
            {
                Report();
                while(Obey((Request)requests.ReadByte(), requests.ReadUInt32(), requests.ReadBytes(requests.ReadInt32()))) { }
            }
            catch(IOException) { Quit(); }
            deadMansSwitch.Change(StuckMs, Timeout.Infinite);
        }

        private void Report()
        {
            var overruns = usarts[0].Overruns + usarts[1].Overruns;
            Answer(new double[] { instructions, flash.StalledSeconds * 1000, flash.Erases, flash.Words, overruns, resets, flash.PowerFailed ? 1 : 0 }
                .SelectMany(figure => BitConverter.GetBytes(figure)).ToArray());
            foreach(var usart in usarts) Answer(usart.TakeSent());
            answers.Flush();
        }

        // Returns false once the chip is to run on.
        private bool Obey(Request request, uint number, byte[] bytes)
        {
            switch(request)
            {
            case Request.Feed: usarts[number].Feed(bytes); break;
            case Request.Write: machine.SystemBus.WriteBytes(bytes, number); break;
            case Request.Read: Answer(machine.SystemBus.ReadBytes(number, BitConverter.ToInt32(bytes))); answers.Flush(); break;
            case Request.FailPowerAt: flash.OperationsLeft = number; break;
            case Request.CutPower: flash.CutPower((int)(number >> 1)); break;
            case Request.PowerOn:
                calendar.Hertz = number;
                calendar.PowerOn();
                clocks.PowerOn();
                flash.PowerOn();
                machine.RequestReset();
                break;
            }
            return request != Request.Step;
        }

        private void Answer(byte[] bytes) { answers.Write(bytes.Length); answers.Write(bytes); }
        private static void Quit() { System.Diagnostics.Process.GetCurrentProcess().Kill(); }
        private static Stream Open(int file, FileAccess access) { return new FileStream(new SafeFileHandle((IntPtr)file, false), access, 65536); }

        private enum Request { Step, Feed, Write, Read, FailPowerAt, CutPower, PowerOn }

        private const int StuckMs = 120000;
        private readonly BinaryReader requests = new BinaryReader(Open(3, FileAccess.Read));
        private readonly BinaryWriter answers = new BinaryWriter(Open(4, FileAccess.Write));
        private readonly IMachine machine;
        private readonly CortexM cpu;
        private readonly Usart[] usarts;
        private readonly FlashController flash;
        private readonly ClockControl clocks;
        private readonly Calendar calendar;
        private readonly Timer deadMansSwitch;
        private ulong instructions, counted, resets;
    }
}
