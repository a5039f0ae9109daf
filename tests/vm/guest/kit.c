// SPDX-License-Identifier: GPL-2.0
/*
 * The kit as the guest's kernel sees it: a GPIO chip, an SPI bus with two MAX31856 and an ADS1263, and an I2C bus with
 * an ADS1115, on the pins of the shipped wiring files. It proves the path through Linux, not the datasheets.
 *
 * In /sys/kernel/debug/kit, "log" has a line "NANOSECONDS PIN LEVEL" for each change, on CLOCK_MONOTONIC, and
 * "contact" takes "PIN MICROSECONDS" to pull a pin low for so long, or for good if that is 0.
 */
#include <linux/debugfs.h>
#include <linux/delay.h>
#include <linux/gpio/driver.h>
#include <linux/i2c.h>
#include <linux/irq.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/random.h>
#include <linux/spi/spi.h>
#include <linux/vmalloc.h>

enum { HEARTBEAT = 12, FIRST_HEATER = 23, GC_START = 25, PINS = 28 };
enum { ZONES = 2, ROOM_UK = 25000000, WARMING_UK_PER_MS = 2000, COOLING_MS = 300000, RELAY_HOLD_MS = 1500 };
enum { BASELINE_UV = 5000, NOISE_UV = 8, PEAK_HALF_BASE_MS = 1000, MAX_PEAKS = 8, LOG_BYTES = 4 << 20 };

static const unsigned long pulled_up = BIT(4) | BIT(5) | BIT(6) | BIT(13) | BIT(19) | BIT(27);

static bool strict_gpiod = true;
module_param(strict_gpiod, bool, 0644);
MODULE_PARM_DESC(strict_gpiod, "A released output becomes an input, instead of keeping its level");

static int peak_ms[MAX_PEAKS], peak_uv[MAX_PEAKS];
module_param_array(peak_ms, int, NULL, 0644);
module_param_array(peak_uv, int, NULL, 0644);
MODULE_PARM_DESC(peak_ms, "The detector's peaks, timed from the GC's remote start. All have one width.");

static struct pin {
	bool output, latch, outside, level, unmasked;
	unsigned int trigger;
	s64 rose_ms;
} pins[PINS];

static DEFINE_RAW_SPINLOCK(lock);
static struct gpio_chip chip;
static char *log_text;
static size_t log_length;
static s64 zone_uk[ZONES] = { ROOM_UK, ROOM_UK }, warmed_ms;

static s64 now_ms(void)
{
	return ktime_to_ms(ktime_get());
}

/* Brings the zones up to the present. Power reaches a heater only while the heartbeat holds the relay in. */
static void warm(void)
{
	s64 now = now_ms(), passed = min_t(s64, now - warmed_ms, COOLING_MS);
	s64 powered = clamp_t(s64, pins[HEARTBEAT].rose_ms + RELAY_HOLD_MS - warmed_ms, 0, passed);

	for (int zone = 0; zone < ZONES; zone++) {
		zone_uk[zone] -= (zone_uk[zone] - ROOM_UK) * passed / COOLING_MS;
		if (pins[FIRST_HEATER + zone].level)
			zone_uk[zone] += powered * WARMING_UK_PER_MS;
	}
	warmed_ms = now;
}

/* Sets one field of a pin, then logs the edge and raises its interrupt if the level has changed. */
static void change(unsigned int number, bool *field, bool value)
{
	struct pin *pin = &pins[number];
	unsigned long flags;
	bool level, interrupt = false;

	raw_spin_lock_irqsave(&lock, flags);
	warm();
	*field = value;
	level = pin->output ? pin->latch : pin->outside;
	if (level != pin->level) {
		pin->level = level;
		if (level)
			pin->rose_ms = now_ms();
		log_length += scnprintf(log_text + log_length, LOG_BYTES - log_length, "%llu %u %d\n", ktime_get_ns(),
					number, level);
		interrupt = pin->unmasked && (pin->trigger & (level ? IRQ_TYPE_EDGE_RISING : IRQ_TYPE_EDGE_FALLING));
	}
	raw_spin_unlock_irqrestore(&lock, flags);
	if (interrupt)
		generic_handle_domain_irq_safe(chip.irq.domain, number);
}

static int pin_get(struct gpio_chip *gc, unsigned int number)
{
	return pins[number].level;
}

static void pin_set(struct gpio_chip *gc, unsigned int number, int value)
{
	change(number, &pins[number].latch, value);
}

static int pin_to_input(struct gpio_chip *gc, unsigned int number)
{
	change(number, &pins[number].output, false);
	return 0;
}

static int pin_to_output(struct gpio_chip *gc, unsigned int number, int value)
{
	pin_set(gc, number, value);
	change(number, &pins[number].output, true);
	return 0;
}

static int pin_direction(struct gpio_chip *gc, unsigned int number)
{
	return pins[number].output ? GPIO_LINE_DIRECTION_OUT : GPIO_LINE_DIRECTION_IN;
}

static void pin_release(struct gpio_chip *gc, unsigned int number)
{
	if (strict_gpiod)
		pin_to_input(gc, number);
}

static void edge_mask(struct irq_data *data)
{
	pins[data->hwirq].unmasked = false;
	gpiochip_disable_irq(&chip, data->hwirq);
}

static void edge_unmask(struct irq_data *data)
{
	gpiochip_enable_irq(&chip, data->hwirq);
	pins[data->hwirq].unmasked = true;
}

static int edge_choose(struct irq_data *data, unsigned int trigger)
{
	pins[data->hwirq].trigger = trigger;
	return 0;
}

static const struct irq_chip edges = {
	.name = "kit",
	.irq_mask = edge_mask,
	.irq_unmask = edge_unmask,
	.irq_set_type = edge_choose,
	.flags = IRQCHIP_IMMUTABLE,
	GPIOCHIP_IRQ_RESOURCE_HELPERS,
};

static struct gpio_chip chip = {
	.label = "pinctrl-rp1",
	.owner = THIS_MODULE,
	.base = -1,
	.ngpio = PINS,
	.get = pin_get,
	.set = pin_set,
	.get_direction = pin_direction,
	.direction_input = pin_to_input,
	.direction_output = pin_to_output,
	.free = pin_release,
};

static ssize_t log_read(struct file *file, char __user *to, size_t count, loff_t *at)
{
	unsigned long flags;
	size_t length;

	raw_spin_lock_irqsave(&lock, flags);
	length = log_length;
	raw_spin_unlock_irqrestore(&lock, flags);
	return simple_read_from_buffer(to, count, at, log_text, length);
}

static ssize_t contact_write(struct file *file, const char __user *from, size_t count, loff_t *at)
{
	char line[32] = "";
	unsigned int number, closed_us;

	if (count >= sizeof(line) || copy_from_user(line, from, count))
		return -EINVAL;
	if (sscanf(line, "%u %u", &number, &closed_us) != 2 || number >= PINS)
		return -EINVAL;
	change(number, &pins[number].outside, false);
	if (closed_us) {
		fsleep(closed_us);
		change(number, &pins[number].outside, true);
	}
	return count;
}

static const struct file_operations log_file = { .read = log_read, .llseek = default_llseek };
static const struct file_operations contact_file = { .write = contact_write };

/* Each peak is (1 - x^2)^4, a bell that needs no floating point. */
static s64 detector_uv(void)
{
	const s64 base = PEAK_HALF_BASE_MS * PEAK_HALF_BASE_MS;
	s64 total = BASELINE_UV + get_random_u32() % NOISE_UV;

	for (int peak = 0; peak < MAX_PEAKS; peak++) {
		s64 off = now_ms() - pins[GC_START].rose_ms - peak_ms[peak], height = peak_uv[peak];

		for (int power = 0; power < 4; power++)
			height = height * max_t(s64, base - off * off, 0) / base;
		total += height;
	}
	return total;
}

static void put_big_endian(u8 *to, int bytes, u32 value)
{
	while (bytes--) {
		to[bytes] = value;
		value >>= 8;
	}
}

static void max31856(int zone, const u8 *sent, u8 *reply, int length)
{
	static u8 registers[ZONES][16];
	u8 *own = registers[zone];
	unsigned long flags;

	raw_spin_lock_irqsave(&lock, flags);
	warm();
	raw_spin_unlock_irqrestore(&lock, flags);
	own[0x0a] = ROOM_UK / 1000000;
	put_big_endian(&own[0x0c], 3, (zone_uk[zone] + get_random_u32() % 40000) * 128 / 1000000 << 5);
	for (int i = 1; i < length; i++) {
		u8 *addressed = &own[(sent[0] + i - 1) % 16];

		if (sent[0] & 0x80)
			*addressed = sent[i];
		else
			reply[i] = *addressed;
	}
}

static void ads1263(const u8 *sent, u8 *reply, int length)
{
	enum { START = 0x08, READ_DATA = 0x12, READ_REGISTERS = 0x20, WRITE_REGISTERS = 0x40, FRESH = 0x40 };
	static u8 registers[32], status;
	static u32 code;

	if (sent[0] == START) {
		code = (detector_uv() << 31) / 2500000;
		status = FRESH;
	} else if (sent[0] == READ_DATA) {
		reply[1] = status;
		put_big_endian(&reply[2], 4, code);
		reply[6] = reply[2] + reply[3] + reply[4] + reply[5] + 0x9b;
		status = 0;
	}
	for (int i = 2; i < length; i++) {
		u8 *addressed = &registers[(sent[0] + i - 2) % 32];

		if (sent[0] & WRITE_REGISTERS)
			*addressed = sent[i];
		else if (sent[0] & READ_REGISTERS)
			reply[i] = *addressed;
	}
}

static int spi_exchange(struct spi_controller *bus, struct spi_device *device, struct spi_transfer *transfer)
{
	int select = (long)device->controller_data;
	u8 reply[32] = {};

	if (transfer->len > sizeof(reply) || !transfer->tx_buf || !transfer->rx_buf)
		return -EINVAL;
	if ((device->mode & SPI_MODE_X_MASK) != SPI_MODE_1)
		return -EIO;
	if (select < ZONES)
		max31856(select, transfer->tx_buf, reply, transfer->len);
	else
		ads1263(transfer->tx_buf, reply, transfer->len);
	memcpy(transfer->rx_buf, reply, transfer->len);
	return 0;
}

/* A conversion ends at once: the bit that starts one is also the bit that says the chip is idle. */
static int ads1115(struct i2c_adapter *bus, struct i2c_msg *messages, int count)
{
	static const int full_scale_mv[8] = { 6144, 4096, 2048, 1024, 512, 256, 256, 256 };
	static u16 registers[4] = { 0, 0x8583 };
	static int pointer;

	for (struct i2c_msg *message = messages; message < messages + count; message++) {
		if (message->addr != 0x48)
			return -ENXIO;
		registers[0] = detector_uv() * 32768 / 1000 / full_scale_mv[registers[1] >> 9 & 7];
		if (message->flags & I2C_M_RD) {
			put_big_endian(message->buf, min_t(int, message->len, 2), registers[pointer]);
			continue;
		}
		if (message->len > 0)
			pointer = message->buf[0] % 4;
		if (message->len > 2)
			registers[pointer] = message->buf[1] << 8 | message->buf[2];
	}
	return count;
}

static u32 i2c_abilities(struct i2c_adapter *bus)
{
	return I2C_FUNC_I2C;
}

static const struct i2c_algorithm i2c_transfers = { .master_xfer = ads1115, .functionality = i2c_abilities };
static struct i2c_adapter i2c_bus = { .owner = THIS_MODULE, .name = "kit", .nr = 1, .algo = &i2c_transfers };

static int __init add_spi_bus(struct device *parent)
{
	struct spi_controller *bus = __spi_alloc_controller(parent, 0, false);
	int error;

	if (!bus)
		return -ENOMEM;
	bus->bus_num = 0;
	bus->num_chipselect = ZONES + 1;
	bus->mode_bits = SPI_MODE_X_MASK;
	bus->transfer_one = spi_exchange;
	error = spi_register_controller(bus);
	for (long select = 0; !error && select <= ZONES; select++) {
		/* Outside Raspberry Pi's kernels, spidev binds only to the devices on its own list. */
		struct spi_board_info device = {
			.modalias = "dh2228fv", .max_speed_hz = 5000000, .chip_select = select, .controller_data = (void *)select
		};

		error = spi_new_device(bus, &device) ? 0 : -ENODEV;
	}
	return error;
}

static int __init kit_init(void)
{
	struct platform_device *kit = platform_device_register_simple("kit", -1, NULL, 0);
	struct dentry *folder = debugfs_create_dir("kit", NULL);

	log_text = vzalloc(LOG_BYTES);
	if (IS_ERR(kit) || !log_text)
		return -ENOMEM;
	for (int number = 0; number < PINS; number++)
		pins[number].level = pins[number].outside = test_bit(number, &pulled_up);
	debugfs_create_file("log", 0400, folder, NULL, &log_file);
	debugfs_create_file("contact", 0200, folder, NULL, &contact_file);
	chip.parent = i2c_bus.dev.parent = &kit->dev;
	chip.irq.handler = handle_simple_irq;
	gpio_irq_chip_set_chip(&chip.irq, &edges);
	return gpiochip_add_data(&chip, NULL) ?: add_spi_bus(&kit->dev) ?: i2c_add_numbered_adapter(&i2c_bus);
}
module_init(kit_init);

MODULE_DESCRIPTION("RetroGC's kit, for the emulated machine");
MODULE_LICENSE("GPL");
