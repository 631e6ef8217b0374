-- Decides a batch of requests in order, at one instant, with one read of all the
-- buckets and one write for each that changed. batch.go packs ARGV[1].
--
-- The reply is the values as they were found, then the time. From those the
-- caller works out every answer, which keeps that work off Redis's one thread.

local VETOED = 2
local CHARGE_ALLOWED, CHARGE_ALWAYS = 0, 2

local input = ARGV[1]
local now, valid_from, valid_until, grace, limit_count, at = unpack_at('<ddddH', input)
if now == 0 then
  local time = redis.call('TIME')
  now = time[1] * 1e6 + time[2]
end
if now < valid_from or now >= valid_until then
  return { now } -- the caller's calendar is for another time
end

---@type Limit[], table<integer, Algorithm>
local limits, made = {}, {}
for i = 1, limit_count do
  local number, charging, shadow, window, amount, period, capacity, window_end
  number, charging, shadow, window, amount, period, capacity, window_end, at = unpack_at('<BBBBdddd', input, at)
  made[number] = made[number] or algorithms[number]()
  limits[i] = {
    algorithm = made[number], charging = charging, shadow = shadow == 1, window = window,
    amount = amount, period = period, capacity = capacity, window_end = window_end,
  }
end

local values = redis.call('MGET', unpack(KEYS))
---@type Bucket[]
local buckets = {}
for i = 1, #KEYS do
  buckets[i] = load_bucket(values[i])
end

-- The hits of the request at hand, as parallel lists: a table each would cost more
-- than deciding them.
local hit_buckets, hit_limits, costs, receipts, refusals = {}, {}, {}, {}, {}

while at <= #input do
  local mode, hit_count
  mode, hit_count, at = unpack_at('<BH', input, at)
  local allowed = mode ~= VETOED

  for i = 1, hit_count do
    local key_number, limit_number, cost, receipt
    key_number, limit_number, cost, receipt, at = unpack_at('<HHdd', input, at)
    local bucket, limit = buckets[key_number], limits[limit_number]
    limit.algorithm.advance(bucket, limit, now)
    local refused = cost >= 0 and (cost > 0 and cost or 1) > limit.capacity - bucket.used
    if refused and not limit.shadow then
      allowed = false
    end
    hit_buckets[i], hit_limits[i], costs[i], receipts[i], refusals[i] = bucket, limit, cost, receipt, refused
  end

  for i = 1, hit_count do
    local bucket, limit = hit_buckets[i], hit_limits[i]
    local charged
    if refusals[i] then
      charged = limit.charging ~= CHARGE_ALLOWED
    else
      charged = allowed or limit.charging == CHARGE_ALWAYS
    end
    if charged then
      local before = bucket.used
      limit.algorithm.add(bucket, costs[i], receipts[i])
      if bucket.used ~= before then
        bucket.changed_by = limit
      end
    end
  end
end

-- Redis refuses only a script's first write when it is full or read-only, so
-- writing last keeps the batch all or nothing.
for i = 1, #KEYS do
  if buckets[i].changed_by then
    save_bucket(KEYS[i], buckets[i], now, grace)
  end
end

values[#KEYS + 1] = now
return values
